// The menu that saves a model as a file, as C or as an FMU.

import { modelPath } from "../api/call.js";
import { download } from "../api/client.js";
import { html } from "../dom.js";
import { titleOf } from "../format.js";
import { button } from "../parts/controls.js";
import { attempt } from "../parts/notices.js";

/** @import { Model } from "../api/schema.js" */

const formats = [
  { format: "c", label: "C header", hint: "C99 that needs only math.h" },
  { format: "fmu", label: "FMU", hint: "FMI 2.0 co-simulation, in source form" },
  { format: "", label: "Model file", hint: "To import into any koopd" },
];

/**
 * @param {Model} model
 * @param {Element} outlet shows why a download failed
 */
export function downloadMenu(model, outlet) {
  const items = formats.map(({ format, label, hint }) => {
    const item = button(label, () => {
      menu.open = false;
      // The server names code after its prefix, which a simulator expects of an FMU.
      const name = format ? undefined : `${titleOf(model)}.koopd`;
      attempt(outlet, () => download({ path: modelPath(model.id, "export"), query: { format } }, name));
    });
    item.append(html("small", {}, hint));
    return item;
  });
  const menu = html("details", { class: "menu" }, html("summary", { class: "button" }, "Download"), html("div", {}, ...items));
  menu.addEventListener("focusout", ({ relatedTarget }) => {
    if (relatedTarget instanceof Node && !menu.contains(relatedTarget)) menu.open = false;
  });
  menu.onkeydown = ({ key }) => {
    if (key === "Escape") menu.open = false;
  };
  return menu;
}
