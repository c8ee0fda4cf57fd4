// Saving and loading presets and venues, from the header.

import { confirmation } from "./controls.js";
import { byId } from "./dom.js";

/** `kind` is "preset" or "venue". Loading asks for a second press if there is a `question`. */
function offer(link, kind, question) {
  const [list, name, load] = ["list", "name", "load"].map((part) => byId(`${kind}-${part}`));
  const mayReplace = confirmation(byId(`${kind}-save`), "Replace?");
  const mayLoad = question ? confirmation(load, question) : () => true;
  let [names, saved] = [[], undefined];
  link.on("frame", (frame) => {
    if (!frame[`${kind}s`]) return;
    const chosen = saved ?? list.value;
    [names, saved] = [frame[`${kind}s`], undefined];
    list.replaceChildren(...names.map((text) => new Option(text, text, false, text === chosen)));
    if (!names.length) list.append(new Option(`No ${kind}s`));
    list.disabled = load.disabled = !names.length;
  });
  load.addEventListener("click", () => mayLoad() && link.send(`/rtsep/${kind}/load`, list.value));
  byId(`${kind}s`).addEventListener("submit", (event) => {
    event.preventDefault();
    const text = name.value.trim();
    if (!text) return name.focus();
    if (names.includes(text) && !mayReplace()) return;
    link.send(`/rtsep/${kind}/save`, text, Number(names.includes(text)));
    saved = text;
  });
}

export function buildFiles(link) {
  offer(link, "preset");
  offer(link, "venue", "Sure?");
  link.on("frame", ({ venues }) => venues && (byId("venue").hidden = false));
}
