// A strip's part in the sound check: the buttons that teach its source and forget it.

import { confirmation, control, described } from "./controls.js";
import { element, fixed, setText } from "./dom.js";
import { objectAddress } from "./link.js";

const FAULTS = { silent: "Silent", clipped: "Clips", second_source: "Others" };

/** The button's state and text. Some hosts tell nothing of lessons. */
function appearance(isPressed, lesson) {
  if (!isPressed) return lesson?.taught ? ["taught", "Taught"] : ["idle", "Teach"];
  if (!lesson?.listening) return ["listening", "Stop"];
  const fault = Object.keys(FAULTS).find((name) => lesson[name]);
  if (fault) return ["fault", FAULTS[fault]];
  return lesson.enough ? ["enough", "Enough"] : ["listening", `${fixed(lesson.heard_s)} s…`];
}

function teachButton(link, binding, number, count) {
  const [text, question] = [element("span"), element("span")];
  const node = element("button", { ...described(binding), class: "teach" }, text, question);
  const isConfirmed = confirmation(question, "Again?");
  const lesson = () => link.lessons[number - 1];
  node.addEventListener("click", () => {
    if (binding.get()) return binding.set(0);
    if (lesson()?.taught && !isConfirmed()) return; // in a show, it would learn the whole band
    for (let other = 1; other <= count; other++) {
      if (link.value(objectAddress(other, "teach"))) link.send(objectAddress(other, "teach"), 0);
    }
    binding.set(1);
  });
  link.on("change", () => {
    const [state, label] = appearance(binding.get(), lesson());
    setText(text, label);
    if (node.dataset.lesson === state) return;
    node.dataset.lesson = state;
    node.setAttribute("aria-pressed", Boolean(binding.get()));
    node.setAttribute("aria-description", state);
  });
  return node;
}

/** `own` holds the object's bindings. */
export function lessonButtons(link, own, number, count) {
  const forget = control(own.forget);
  link.on("frame", ({ lessons }) => lessons && (forget.disabled = !lessons[number - 1].taught));
  return [teachButton(link, own.teach, number, count), forget];
}
