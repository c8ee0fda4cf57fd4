// Builds the page from the first greeting, and shows whether rtsep is there.

import { byId, setText } from "./dom.js";
import { buildFiles } from "./files.js";
import { Link } from "./link.js";
import { buildMap } from "./map.js";
import { buildScene } from "./scene.js";
import { buildStatus } from "./status.js";
import { buildStrips } from "./strips.js";

const link = new Link();
let builtFrom;

function showLink(state, text) {
  if (document.body.dataset.link === state) return;
  document.body.dataset.link = state;
  setText(byId("link"), text);
  document.querySelector("main").inert = byId("files").inert = state !== "live";
}

link.on("greeting", (table) => {
  if (builtFrom) {
    if (builtFrom !== JSON.stringify(table)) location.reload(); // rtsep came back set up otherwise
    return;
  }
  builtFrom = JSON.stringify(table);
  setText(byId("title"), table.title);
  buildStatus(link);
  buildFiles(link);
  buildMap(link, table);
  byId("scene").append(...buildScene(link, table));
  byId("strips").append(...buildStrips(link, table));
});
link.on("frame", () => showLink("live", "On air"));
link.on("gone", () => showLink("gone", "No engine"));
link.connect();
