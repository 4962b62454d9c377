// The options that say how to read a table, for fits and tests alike.

import { html } from "../dom.js";
import { choice, field } from "./controls.js";

/** @import { Query } from "../api/call.js" */
/** @import { Format } from "../api/schema.js" */

const automatic = ["", "automatic"];

/** @param {Format} format */
export function describeFormat({ gzip, type, part, encoding, delimiter, decimal }) {
  const traits = type ? [type, part] : [encoding, `${delimiter}-separated`, `decimal ${decimal}`];
  return [gzip && "gzip", ...traits].filter(Boolean).join(", ");
}

/** @param {string | null} [value] */
export function rowsInput(value) {
  return html("input", { name: "rows", value: value ?? "", placeholder: "all", pattern: "\\s*\\d*-\\d*\\s*", title: "FIRST-LAST, such as 101-5000" });
}

/**
 * @param {string} name
 * @param {string} placeholder
 */
export function textInput(name, placeholder) {
  return html("input", { name, placeholder, autocapitalize: "off", spellcheck: "false" });
}

/** Returns fields for what the reader usually finds by itself. */
export function formatFields() {
  return html("details", {}, html("summary", {}, "File format"), html("div", { class: "fields" },
    field("Sheet", textInput("sheet", "automatic"), "Of a workbook: a name or a number, or 1,2 for runs"),
    field("Variables", textInput("variable", "automatic"), "Of a .mat or .npz file, such as t,X,U"),
    field("Samples are", choice({ name: "snapshots" }, [automatic, ["rows"], ["columns"], ["episodes", "runs × samples × states"]]), "Of the table or array"),
    field("Header line", textInput("header", "automatic"), "Such as 4, or 3-5"),
    field("Column names", textInput("columns", "from the header"), "Separated by commas"),
    field("Signal column", textInput("signal", "none"), "Where signals take turns in the rows"),
    field("Delimiter", choice({ name: "delimiter" }, [automatic, ["comma"], ["semicolon"], ["tab"], ["pipe"], ["space"]])),
    field("Decimal mark", choice({ name: "decimal" }, [automatic, ["point"], ["comma"]])),
    field("Dates", choice({ name: "dates" }, [automatic, ["dmy", "day first"], ["mdy", "month first"]]))));
}

/** @param {string} placeholder */
export function anglesField(placeholder) {
  return field("Angles", textInput("angles", placeholder), "Columns that wrap around");
}

/**
 * @param {string} placeholder says what holds where a field is empty
 * @param {...HTMLElement} more fields
 */
export function repairFields(placeholder, ...more) {
  return html("details", {}, html("summary", {}, "Repairs"), html("div", { class: "fields" },
    field("Resample", textInput("resample", placeholder), "To an even time step, or auto"),
    ...more,
    field("Missing values", textInput("missing", placeholder), "Such as -9999,Bad")));
}

/** @param {Element} parent */
function namedFields(parent) {
  return [...parent.querySelectorAll("input"), ...parent.querySelectorAll("select")].filter(({ name }) => name);
}

/**
 * Returns the options that the fields inside some elements have been given.
 * @param {...Element} parents
 * @returns {Record<string, string>}
 */
export function optionsOf(...parents) {
  const given = parents.flatMap(namedFields).filter(({ value, disabled }) => value.trim() && !disabled);
  return Object.fromEntries(given.map(({ name, value }) => [name, value.trim()]));
}

/**
 * Sets the fields inside parent, unfolds those that get a value, and returns the options that have none.
 * @param {Element} parent
 * @param {Query} options
 * @returns {Query}
 */
export function setOptions(parent, options) {
  const rest = { ...options };
  for (const control of namedFields(parent)) {
    control.value = String(options[control.name] || "");
    if (control.value) control.closest("details")?.setAttribute("open", "");
    delete rest[control.name];
  }
  return rest;
}
