// The mixer: the input's meters, then a strip for each object, the ambience and the output.

import { bind, control, numberField, slider, textField, toggle, travel } from "./controls.js";
import { element, fixed, setText } from "./dom.js";
import { lessonButtons } from "./lesson.js";
import { objectAddress } from "./link.js";

const MARKS_DB = [12, 6, 0, -6, -12, -20, -30, -50];

/** Scene parameters that have their place in the mixer, by strip. */
export const SCENE_STRIPS = {
  Ambience: ["ambience/gain", "ambience/spread"],
  Output: ["gain", "blend", "bypass"],
};

/** It shares the fader's scale, so that full scale lies at the fader's 0 dB. */
function meter(link, gain, levelOf) {
  const node = element("div", { class: "meter" }, element("i"));
  link.on("frame", ({ status }) => {
    node.style.setProperty("--level", travel(gain, levelOf(status)).toFixed(3));
  });
  for (const [name, level] of [
    ["--hot", -6],
    ["--full", 0],
  ]) {
    node.style.setProperty(name, travel(gain, level));
  }
  return node;
}

function scale(gain) {
  const marks = MARKS_DB.map((level) => {
    const mark = element("span", { class: level ? "" : "unity" }, fixed(level));
    mark.style.setProperty("--at", travel(gain, level));
    return mark;
  });
  return element("div", { class: "scale", "aria-hidden": true }, ...marks);
}

function level(link, binding, levelOf) {
  const gain = binding.parameter;
  const parts = [scale(gain), slider(binding, true), meter(link, gain, levelOf)];
  return element(
    "div",
    { class: "level" },
    element("div", { class: "travel" }, ...parts),
    numberField(binding),
  );
}

function strip(label, head, body, ...foot) {
  const parts = [
    element("div", { class: "head" }, ...head),
    body,
    element("div", { class: "foot" }, ...foot),
  ];
  return element("div", { class: "strip panel", role: "group", "aria-label": label }, ...parts);
}

function inputStrip(link, table, gain) {
  const meters = table.inputs.map((name) => meter(link, gain, (status) => status.inputs[name]));
  const body = element(
    "div",
    { class: "level" },
    element("div", { class: "travel" }, scale(gain), ...meters),
  );
  const rows = table.inputs.map((name) => {
    const reading = element("span");
    link.on("frame", ({ status }) => {
      setText(reading, status.inputs[name] > -100 ? fixed(status.inputs[name]) : "off");
    });
    return element("p", { class: "reading" }, element("span", {}, name), reading);
  });
  return strip("Input", [element("h2", {}, "Input")], body, ...rows);
}

function objectStrip(link, table, number) {
  const own = Object.fromEntries(
    table.object.map((parameter) => {
      const { path } = parameter;
      return [path, bind(link, parameter, objectAddress(number, path), `Object ${number} ${path}`)];
    }),
  );
  for (const axis of ["azimuth", "elevation"]) {
    own[axis].get = () => link.places(number).played[axis];
  }
  own.pin.get = () => Boolean(link.places(number).pin);
  own.pin.set = (pinning) => {
    const { heard, played } = link.places(number);
    const { azimuth, elevation } = heard ?? played;
    return pinning ? link.send(own.pin.address, azimuth, elevation) : own.unpin.set(1);
  };
  const pair = (...children) => element("div", { class: "pair" }, ...children);
  const node = strip(
    `Object ${number}`,
    [element("b", {}, number), textField(own.name, "Object", table.nameLength)],
    level(link, own.gain, (status) => status.stems_db[number - 1]),
    pair(toggle(own.mute, "Mute"), toggle(own.solo, "Solo")),
    control(own.reverb),
    control(own.width),
    pair(numberField(own.azimuth), numberField(own.elevation)),
    pair(toggle(own.follow, "Follow"), toggle(own.pin, "Pin")),
    pair(...lessonButtons(link, own, number, table.count)),
  );
  node.dataset.object = number;
  link.on("frame", () => {
    node.classList.toggle("absent", !link.heard.has(number) && !own.teach.get());
  });
  return node;
}

export function buildStrips(link, table) {
  const scene = (path) => {
    const parameter = table.scene.find((candidate) => candidate.path === path);
    return bind(link, parameter, `/rtsep/${path}`, path.replace("/", " "));
  };
  const sceneStrip = (title, levelOf) => {
    const [gain, ...others] = SCENE_STRIPS[title].map(scene);
    return strip(
      title,
      [element("h2", {}, title)],
      level(link, gain, levelOf),
      ...others.map(control),
    );
  };
  return [
    inputStrip(link, table, scene("gain").parameter),
    ...Array.from({ length: table.count }, (_, index) => objectStrip(link, table, index + 1)),
    sceneStrip("Ambience", (status) => status.stems_db.at(-1)),
    sceneStrip("Output", (status) => status.output_db),
  ];
}
