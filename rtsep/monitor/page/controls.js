// Controls for the rows of the parameter table. Each takes a binding:
// { parameter, address, label, get(), set(value), watch(redraw) }.

import { capitalised, clamp, element, fixed, onDrag, setText } from "./dom.js";

const FINE = 0.1; // with Shift
const LEAST_TRAVEL_PIXELS = 160; // a shorter slider is geared down
const CONFIRM_MS = 3000;
const TAPERS = { dB: 2.6, s: 3 }; // more travel near 0 dB, and for short times
const STEPS = { dB: 0.5, degrees: 1, s: 0.5 };
const UNITS = { dB: " dB", degrees: "°", s: " s", "": "" };
const KEY_STEPS = {
  ArrowUp: 1,
  ArrowRight: 1,
  ArrowDown: -1,
  ArrowLeft: -1,
  PageUp: 10,
  PageDown: -10,
};

export function bind(link, parameter, address, label) {
  return {
    parameter,
    address,
    label,
    get: () => link.value(address),
    set: (value) => link.send(address, value),
    watch(redraw) {
      let drawn;
      link.on("change", () => this.get() !== drawn && redraw((drawn = this.get())));
    },
  };
}

const exponent = ({ unit }) => (unit === "s" ? 1 / TAPERS.s : (TAPERS[unit] ?? 1));

/** Where a value lies along a slider, from 0 to 1. */
export function travel(parameter, value) {
  const { minimum, maximum } = parameter;
  return clamp((value - minimum) / (maximum - minimum), 0, 1) ** exponent(parameter);
}

function valueAt(parameter, share) {
  const { minimum, maximum } = parameter;
  return minimum + (maximum - minimum) * clamp(share, 0, 1) ** (1 / exponent(parameter));
}

function written({ unit, minimum, maximum }, value) {
  if (unit === "dB" && value <= minimum) return "off";
  const digits = unit === "degrees" ? 0 : maximum > 1 ? 1 : 2;
  return (unit === "dB" && value >= 0.05 ? "+" : "") + fixed(value, digits) + UNITS[unit];
}

export function described({ parameter, address, label }) {
  return { "aria-label": label, "data-address": address, title: `${parameter.help}\n${address}` };
}

function stepByKey(binding, event) {
  const { unit, minimum, maximum } = binding.parameter;
  const step = (STEPS[unit] ?? (maximum > 1 ? 0.5 : 0.01)) * (event.shiftKey ? FINE : 1);
  event.preventDefault();
  binding.set(clamp(binding.get() + KEY_STEPS[event.key] * step, minimum, maximum));
}

/** It moves by as much as the pointer does, so that a touch never makes the level jump. */
export function slider(binding, vertical = false) {
  const { parameter } = binding;
  const attributes = {
    ...described(binding),
    class: vertical ? "fader" : "slider",
    role: "slider",
    tabindex: 0,
    "aria-orientation": vertical ? "vertical" : "horizontal",
    "aria-valuemin": parameter.minimum,
    "aria-valuemax": parameter.maximum,
  };
  const node = element(
    "div",
    attributes,
    element("i", { class: "fill" }),
    element("i", { class: "cap" }),
  );
  node.style.setProperty("--origin", parameter.minimum === -parameter.maximum ? 0.5 : 0);
  let share, last;
  onDrag(node, {
    start: () => ([share, last] = [travel(parameter, binding.get()), 0]),
    move(event, x, y) {
      const now = vertical
        ? -y / Math.max(node.clientHeight, LEAST_TRAVEL_PIXELS)
        : x / Math.max(node.clientWidth, LEAST_TRAVEL_PIXELS);
      share += (now - last) * (event.shiftKey ? FINE : 1);
      last = now;
      binding.set(valueAt(parameter, share));
    },
  });
  node.addEventListener("dblclick", () => binding.set(parameter.default));
  node.addEventListener("keydown", (event) => {
    if (event.key in KEY_STEPS) stepByKey(binding, event);
    if (event.key === "Home") binding.set(parameter.minimum);
    if (event.key === "Delete" || event.key === "Backspace") binding.set(parameter.default);
  });
  binding.watch((value) => {
    node.style.setProperty("--at", travel(parameter, value));
    node.setAttribute("aria-valuenow", value);
    node.setAttribute("aria-valuetext", written(parameter, value));
  });
  return node;
}

/** An input that shows the live value except while it is being typed in. */
function typedField(binding, attributes, show, commit) {
  const node = element("input", {
    ...described(binding),
    autocomplete: "off",
    spellcheck: false,
    ...attributes,
  });
  let typing = false;
  const redraw = () => {
    const text = show(binding.get());
    if (!typing && node.value !== text) node.value = text;
  };
  const finish = (keep) => {
    const wasTyping = typing;
    typing = false;
    if (wasTyping && keep) commit(node.value);
    redraw();
  };
  node.addEventListener("focus", () => node.select());
  node.addEventListener("input", () => (typing = true));
  node.addEventListener("blur", () => finish(true));
  node.addEventListener("keydown", (event) => {
    if (event.key === "Enter" || event.key === "Escape") finish(event.key === "Enter");
  });
  binding.watch(() => {
    const selected = node === document.activeElement && !typing;
    redraw();
    if (selected) node.select();
  });
  return node;
}

export function numberField(binding) {
  const { parameter } = binding;
  const node = typedField(
    binding,
    { class: "number" },
    (value) => written(parameter, value),
    (text) => {
      const isOff = parameter.unit === "dB" && /^\s*(off|[-−]inf)/i.test(text);
      const value = isOff
        ? parameter.minimum
        : parseFloat(text.replace("−", "-").replace(",", "."));
      if (!Number.isNaN(value)) binding.set(clamp(value, parameter.minimum, parameter.maximum));
    },
  );
  node.addEventListener(
    "keydown",
    (event) => /Up|Down/.test(event.key) && stepByKey(binding, event),
  );
  return node;
}

export const textField = (binding, placeholder, maxlength) =>
  typedField(binding, { class: "name", placeholder, maxlength }, String, binding.set);

export function toggle(binding, text) {
  const kind = binding.parameter.path.split("/").pop();
  const node = element("button", { ...described(binding), class: `toggle ${kind}` }, text);
  node.addEventListener("click", () => binding.set(binding.get() ? 0 : 1));
  binding.watch((value) => node.setAttribute("aria-pressed", Boolean(value)));
  return node;
}

/** Makes a button ask once more; the result says whether this press is the second. */
export function confirmation(node, question) {
  const text = node.textContent;
  let timer;
  const arm = (armed) => {
    clearTimeout(timer);
    timer = armed ? setTimeout(() => arm(false), CONFIRM_MS) : undefined;
    node.classList.toggle("armed", armed);
    setText(node, armed ? question : text);
    return !armed;
  };
  return () => arm(timer === undefined);
}

function trigger(binding, text) {
  const node = element("button", described(binding), text);
  const isConfirmed = confirmation(node, "Sure?");
  node.addEventListener("click", () => isConfirmed() && binding.set(1));
  return node;
}

/** The usual control for a parameter of any kind but text and direction. */
export function control(binding) {
  const text = capitalised(binding.parameter.path.split("/").pop());
  if (binding.parameter.kind === "toggle") return toggle(binding, text);
  if (binding.parameter.kind === "trigger") return trigger(binding, text);
  return element(
    "div",
    { class: "row" },
    element("span", {}, text),
    slider(binding),
    numberField(binding),
  );
}
