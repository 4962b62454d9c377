// The columns of a table, each with a role to choose and a plot of its values.

import { nameList } from "../api/call.js";
import { fill, html } from "../dom.js";
import { plural } from "../format.js";
import { choice } from "../parts/controls.js";
import { labelOf } from "../units.js";
import { envelopePlot, statesPicture } from "./outline.js";

/** @import { Query } from "../api/call.js" */
/** @import { Column, Outline, Preview, Role } from "../api/schema.js" */

const roles = [
  ["state", "Output: predict it"],
  ["input", "Input that I can set"],
  ["disturbance", "Input, only measured"],
  ["time", "Time"],
  ["episode", "Label of the run"],
  ["next", "Output a step later"],
  ["ignored", "Leave it out"],
];

/** A table with more columns shows a few, and finds the others by name. */
const mostListed = 16;

/**
 * @param {Preview} preview with the roles that the server gave
 * @param {string[]} disturbances the names of the inputs that cannot be set
 * @param {() => void} onChange
 */
export function roleTable({ columns, more_columns = 0 }, disturbances, onChange) {
  const rows = columns.map((column) => ({ column, role: column.role, isMeasured: disturbances.includes(column.name) }));
  const isWide = rows.length > mostListed;
  /** @type {Outline | undefined} */
  let outline;
  /** @type {{column: Column, title: HTMLElement, place: HTMLElement}[]} */
  let listed = [];
  const [list, overview] = [html("ul", { class: "columns", "aria-label": "Columns" }), html("div")];
  const search = html("input", { type: "search", placeholder: `Find one of ${plural(rows.length + more_columns, "column")}`, "aria-label": "Find a column" });
  search.oninput = showRows;

  /** @param {Column} column */
  const titleOf = ({ name }) => (outline ? labelOf(outline, name) : name);

  /** @param {Column} column */
  function valuesOf({ name, samples, reason }) {
    const { state = [], inputs = [] } = outline?.data.columns ?? {};
    // The outline of a wide table leaves states out, so they are found by name and not by place.
    const asState = isWide ? outline?.state.find((other) => other.name === name) : outline?.state[state.indexOf(name)];
    const envelope = outline?.inputs[inputs.indexOf(name)] ?? asState;
    if (outline && envelope) return envelopePlot(outline, envelope, inputs.includes(name) ? "input" : "state");
    const cells = samples.map((cell) => cell.replace(/^(-?\d\.\d{6})\d{4,}$/, "$1…")); // an array's have 17 digits
    return html("p", { class: "hint" }, cells.join("\u2003"), reason && ` (${reason})`);
  }

  /** @param {typeof rows[number]} row */
  function item(row) {
    const select = choice({ "aria-label": `Role of ${row.column.name}` }, roles, row.role === "input" && row.isMeasured ? "disturbance" : row.role);
    const place = html("div", {}, valuesOf(row.column));
    select.onchange = () => {
      row.isMeasured = select.value === "disturbance";
      row.role = row.isMeasured ? "input" : /** @type {Role} */ (select.value);
      const rivals = row.role === "time" || row.role === "episode" ? rows.filter((other) => other !== row && other.role === row.role) : [];
      for (const rival of rivals) rival.role = "ignored";
      if (rivals.length) showRows();
      onChange();
    };
    const title = html("strong", { title: row.column.name }, titleOf(row.column));
    listed.push({ column: row.column, title, place });
    return html("li", {}, title, select, place);
  }

  function showRows() {
    const wanted = search.value.trim().toLowerCase();
    const found = rows.filter(({ column, role }, i) => {
      if (wanted) return column.name.toLowerCase().includes(wanted);
      const isNearAnEnd = i < 2 || i >= rows.length - 2;
      const isState = role === "state" || role === "next";
      return !isWide || isNearAnEnd || !isState;
    });
    listed = [];
    fill(list, ...found.slice(0, mostListed).map(item));
  }

  /** @param {Role} role */
  const chosen = (role) => rows.filter((row) => row.role === role).map(({ column }) => column.name);
  /** @param {Role} role */
  const isAsGuessed = (role) => rows.every((row) => (row.role === role) === (row.column.role === role));

  /**
   * @param {Role} role that one column has
   * @returns {Query}
   */
  const single = (role) => (isAsGuessed(role) ? {} : { [role]: chosen(role)[0] ?? "none" });

  showRows();
  return {
    element: html("div", { class: "stack" }, overview, isWide && search, list),

    /** @param {Role} role */
    hasRole: (role) => chosen(role).length > 0,

    /** Returns the names of the outputs and of the inputs. */
    signals: () => [...chosen("state"), ...chosen("input")],

    stateCount: () => chosen("state").length + more_columns,

    disturbances: () => rows.filter(({ role, isMeasured }) => role === "input" && isMeasured).map(({ column }) => column.name),

    /** @param {Outline} [latest] */
    plot(latest) {
      outline = latest;
      fill(overview, isWide && outline && outline.state.length > 1 && statesPicture(outline, chosen("state").length + more_columns));
      for (const { column, title, place } of listed) {
        fill(title, titleOf(column));
        fill(place, valuesOf(column));
      }
    },

    /**
     * Leaves to the server what the user has not overruled, so that it still warns of its doubts.
     * @param {Query} given the roles that the preview was asked for
     * @returns {Query}
     */
    query(given) {
      const changed = rows.filter(({ column, role }) => column.role !== role);
      if (changed.length === 0) return given;
      const onlyMarksInputs = changed.every(({ column, role }) => column.role === "state" && role === "input");
      if (!given.state && onlyMarksInputs) return { ...given, inputs: nameList(chosen("input")) };
      // Thousands of names would not fit a URL, and the server takes the rest as the state anyway.
      const stateIsTheRest = isWide && !given.state && changed.every(({ role }) => role === "input" || role === "time" || role === "episode");
      return {
        ...given,
        state: !stateIsTheRest && nameList(chosen("state")),
        inputs: nameList(chosen("input")),
        // The server pairs guessed successors by name, whatever their order.
        ...(isAsGuessed("next") ? {} : { next: nameList(chosen("next")) || "none" }),
        ...single("time"),
        ...single("episode"),
      };
    },
  };
}
