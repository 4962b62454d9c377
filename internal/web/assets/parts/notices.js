// Warnings and errors, in the server's own words.

import { fill, html } from "../dom.js";
import { button } from "./controls.js";
import { remediesIn } from "./remedies.js";

/** @import { DataReport, Model, Tally } from "../api/schema.js" */
/** @import { Remedy } from "./remedies.js" */

/**
 * What to do with the remedies that a message names.
 * @typedef {object} Offer
 * @property {string} verb begins the label of each button
 * @property {(remedy: Remedy) => boolean} accepts
 * @property {(remedy: Remedy) => void} apply
 */

/**
 * @param {string} text
 * @param {Offer} [offer]
 */
function message(text, offer) {
  const buttons = offer ? remediesIn(text).filter(offer.accepts).map((remedy) =>
    button(`${offer.verb} ${remedy.option}=${remedy.value}`, () => offer.apply(remedy), { class: "remedy" })) : [];
  return [html("span", {}, text), ...buttons];
}

/**
 * @param {string[]} texts
 * @param {Offer} [offer]
 * @returns {HTMLElement | false}
 */
export function warnings(texts, offer) {
  return texts.length > 0 && html("ul", { class: "notice warning", "aria-label": "Warnings" },
    ...texts.map((text) => html("li", { class: "message" }, ...message(text, offer))));
}

/**
 * Leaves out of a reply's warnings those of the model itself, which stand in its summary.
 * @param {Model} model
 * @param {string[]} texts
 */
export function freshWarnings(model, texts) {
  return texts.filter((text) => !model.warnings.includes(text));
}

/**
 * Runs a task, and shows in outlet why it failed, unless it was called off.
 * @param {Element} outlet
 * @param {() => Promise<void>} task
 * @param {Offer} [offer]
 */
export async function attempt(outlet, task, offer) {
  fill(outlet);
  try {
    await task();
  } catch (error) {
    if (error instanceof DOMException && error.name === "AbortError") return;
    const text = error instanceof Error ? error.message : String(error);
    fill(outlet, html("p", { class: "notice error message", role: "alert" }, ...message(text, offer)));
  }
}

/** @type {Record<string, string>} */
const reasons = {
  missing_value: "a value is missing",
  repeated_header: "the header is repeated",
  total: "the row is a total",
  empty_row: "the row is empty",
  new_episode: "the episode column changes",
  time_gap: "the time has a gap",
  time_backwards: "the time runs backwards",
  time_repeated: "the time is repeated",
  title: "a title stands between runs",
  short_episode: "an episode is too short for the delays",
};

/**
 * Says how often something happened to the rows, why and where.
 * @param {Tally} tally
 */
export function tallyText({ reason, count, first }) {
  const places = first.join("; ") + (count > first.length ? "; …" : "");
  return `${count.toLocaleString("en")} where ${reasons[reason] ?? reason} (${places})`;
}

/**
 * Describes the rows that were left out. It skips rows with a missing value, as the server warns of them.
 * @param {DataReport} data
 */
export function droppedRows(data) {
  return (data.dropped ?? []).filter(({ reason }) => reason !== "missing_value").map((tally) => `rows left out: ${tallyText(tally)}`);
}
