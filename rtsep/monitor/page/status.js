// The header's figures, and the notices above the map.

import { byId, capitalised, element, fixed, setText } from "./dom.js";

const NOTICE_MS = 5000;
const HIGH_LOAD = 0.8;
const OLD_MODEL_S = 2;

function clock(seconds) {
  const two = (value) => String(Math.floor(value) % 60).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
}

// Each gives its text, or nothing to be hidden, and whether it is cause for alarm.
const FIGURES = {
  Load: ({ load }) => [`${fixed(100 * load)}%`, load > HIGH_LOAD],
  Dropouts: ({ dropouts }) => [String(dropouts), dropouts > 0],
  Latency: (status) => [`${fixed(status.latency_ms + status.device_latency_ms, 1)} ms`],
  "Model age": ({ model_age_s }) => [`${fixed(model_age_s, 1)} s`, model_age_s > OLD_MODEL_S],
  Recording: ({ recorded_s }) => [recorded_s === null ? "" : clock(recorded_s)],
};

function showFigures(link) {
  for (const [title, read] of Object.entries(FIGURES)) {
    const value = element("dd");
    const node = element("div", { "data-figure": title }, element("dt", {}, title), value);
    byId("figures").append(node);
    link.on("frame", ({ status }) => {
      const [text, alarming = false] = read(status);
      setText(value, text);
      node.toggleAttribute("hidden", !text);
      node.classList.toggle("alarm", alarming);
    });
  }
}

function showNotices(link) {
  let [passing, until, shown] = [[], 0, ""];
  const resume = element("button", { id: "resume", type: "button" }, "Resume");
  resume.addEventListener("pointerdown", (event) => event.stopPropagation()); // or the map takes it
  resume.addEventListener("click", () => link.send("/rtsep/resume"));
  link.on("frame", ({ status, outcomes, ranAway }) => {
    for (const { address, error } of outcomes) {
      const [kind, action] = address.split("/").slice(-2);
      const success = `${kind} ${action === "save" ? "saved" : "loaded"}`;
      [passing, until] = [
        [error ? ["warning", error] : ["success", success]],
        Date.now() + NOTICE_MS,
      ];
    }
    const notices = [
      ...status.warnings.map((text) => ["warning", text]),
      ...(Date.now() < until ? passing : []),
    ];
    if (shown === JSON.stringify([notices, ranAway])) return;
    shown = JSON.stringify([notices, ranAway]);
    byId("notices").replaceChildren(
      ...notices.map(([kind, text]) => element("li", { class: kind }, capitalised(text))),
    );
    if (ranAway) byId("notices").firstChild?.append(resume);
  });
}

export function buildStatus(link) {
  showFigures(link);
  showNotices(link);
}
