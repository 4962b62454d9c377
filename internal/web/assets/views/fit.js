// From a file to a model.

import { nameList, namesIn } from "../api/call.js";
import { ask, inspect } from "../api/client.js";
import { fill, html } from "../dom.js";
import { plural, rounded, titleOf } from "../format.js";
import { command } from "../parts/command.js";
import { button, field, numberInput } from "../parts/controls.js";
import { attempt, droppedRows, warnings } from "../parts/notices.js";
import { describeFormat, formatFields, optionsOf, repairFields, rowsInput, setOptions } from "../parts/reading.js";
import { isApplied, voidsRoles, withRemedy } from "../parts/remedies.js";
import { card } from "../parts/table.js";
import { dropZone, isTable, sizeOf, upload } from "../parts/upload.js";
import { successiveSignals } from "../route.js";
import { clockOf, unitOf } from "../units.js";
import { describedOptions, origins } from "./origin.js";
import { modelFields, questions, withDefaults } from "./questions.js";
import { roleTable } from "./roles.js";

/** @import { Call, Query } from "../api/call.js" */
/** @import { Model, Outline, Preview } from "../api/schema.js" */
/** @import { Child } from "../dom.js" */
/** @import { Offer } from "../parts/notices.js" */
/** @import { Remedy } from "../parts/remedies.js" */
/** @import { Origin } from "./origin.js" */

/** The most bytes that are plotted unasked, since a plot needs an upload of all the data. */
const mostPlotted = 50e6;

/**
 * The view outlives a visit, so that a fit goes on while the user looks at other
 * models, and can be repeated with other options.
 * @param {(model: Model) => void} onCreated
 */
export function fitView(onCreated) {
  /** @type {File[]} */
  let files = [];
  /** @type {Query} the options that no field holds, such as the roles that the columns were read with */
  let given = {};
  /** @type {Query | undefined} the options of a refit that waits for its data */
  let pending;
  /** @type {ReturnType<typeof roleTable> | undefined} */
  let roles;
  /** @type {string[]} the inputs that cannot be set, while the columns are being read */
  let disturbances = [];
  let [columnsRead, dataChecked] = [Promise.resolve(), Promise.resolve()];
  const [nextInspection, nextOutline, nextUpload] = [successiveSignals(), successiveSignals(), successiveSignals()];

  const [invitation, columns, doubts, request, status] = [html("div"), html("div"), html("div"), html("div"), html("div")];
  const [summary, format, repairs, model] = [html("p", { class: "hint" }), formatFields(), repairFields("none"), modelFields()];
  const name = html("input", { name: "name", maxlength: 256, placeholder: "none" });
  const dt = numberInput("dt", "", { min: 0 });
  const extent = html("div", { class: "contents" },
    field("Rows", rowsInput(), "Such as 1-5000; keep some for a test"), field("Time step", dt, "Where no column gives it"));
  const needs = questions();
  const [submit, casting] = [html("button", { class: "primary" }, "Fit"), html("p", { class: "hint" })];
  const columnCard = card("Columns", "Say which columns drive the plant: those that you can set, such as a valve, and those that you only measure, such as the weather.",
    columns, summary, doubts, repairs, format);
  const form = html("form", { class: "stack", hidden: true },
    columnCard,
    card("What you need", "Every answer may stay empty. The rest is chosen by its error on held-out data.", needs.element,
      html("div", { class: "fields" }, field("Name", name, "Stands for its id in the API"), extent), model.element),
    html("div", { class: "actions submit" }, submit, casting));
  const zone = dropZone("Drop a data file, or choose one",
    "CSV, JSON Lines, Excel, MATLAB, NumPy or Parquet. Several files make one model. An exported .koopd file is imported.", open);

  const roleOptions = () => roles?.query(given) ?? given;
  const dataOptions = () => ({ ...roleOptions(), ...optionsOf(format, repairs, needs.anglesGroup, extent) });
  const allOptions = () => ({ ...roleOptions(), disturbances: nameList(roles?.disturbances() ?? disturbances), ...optionsOf(form) });

  /** @param {Remedy} remedy */
  const accepts = (remedy) => !isApplied(fitCall().query, remedy);
  /** @type {Offer} */
  const beforeFit = { verb: "Use", accepts, apply: (remedy) => load(files, withRemedy(allOptions(), remedy)) };
  /** @type {Offer} */
  const afterFit = { verb: "Refit with", accepts, apply: (remedy) => refit({ files, query: allOptions() }, remedy) };

  /**
   * Fits at once, unless the user has to give the columns their roles anew.
   * @param {Origin} origin
   * @param {Remedy} remedy
   */
  function refit(origin, remedy) {
    zone.show(origin.files);
    load(origin.files, withRemedy(origin.query, remedy));
    if (voidsRoles(origin.query, remedy)) invite(`With ${remedy.option}=${remedy.value} the columns may be others. Check their roles, and press Fit.`);
    else fit();
  }

  /** @param {...Child} message */
  function invite(...message) {
    fill(invitation, html("p", { class: "notice info message" }, ...message));
    scrollTo(0, 0);
  }

  /** @param {File[]} chosen */
  function open(chosen) {
    if (chosen[0].name.endsWith(".koopd")) {
      form.hidden = true;
      fill(request);
      attempt(status, async () => {
        for (const file of chosen) onCreated(await upload({ path: "models/import", files: [file] }, { outlet: status, working: "Importing", signal: nextUpload() }));
      });
      return;
    }
    // A JSON body may carry options of its own, and the query must not contradict them.
    const fresh = { name: isTable(chosen[0]) && chosen[0].name.replace(/(\.\w+)?(\.gz)?$/, "") };
    // Options such as rows do not carry over to another file.
    const isSameFile = chosen[0].name === files[0]?.name;
    if (!isSameFile) needs.forgetModes();
    load(chosen, pending ?? (isSameFile ? allOptions() : fresh));
  }

  /**
   * @param {File[]} chosen
   * @param {Query} options
   */
  function load(chosen, options) {
    [files, pending] = [chosen, undefined];
    nextUpload();
    for (const stale of [invitation, status]) fill(stale);
    // The fields show "auto" by being empty.
    const { delays, feedthrough, disturbances: measured, ...rest } = options;
    given = setOptions(form, { ...rest, delays: delays !== "auto" && delays, feedthrough: feedthrough !== "auto" && feedthrough });
    disturbances = namesIn(measured);
    form.hidden = false;
    columnCard.hidden = !isTable(files[0]);
    readColumns();
  }

  function readColumns() {
    roles = undefined;
    dt.placeholder = "unknown";
    needs.offerAngles([]);
    needs.offerModes(0, []);
    for (const stale of [columns, summary]) fill(stale);
    showRequest();
    nextOutline();
    if (columnCard.hidden) return;
    columnsRead = attempt(doubts, async () => {
      const preview = await inspect(files[0], dataOptions(), nextInspection());
      roles = roleTable(preview, disturbances, () => checkData());
      fill(columns, roles.element);
      checkData();
    }, beforeFit);
  }

  /** Shows what a fit would make of the data: of all of it, unless that is a long upload. */
  function checkData(isWhole = sizeOf(files) <= mostPlotted) {
    needs.offerAngles(roles?.signals() ?? []);
    showRequest();
    dataChecked = attempt(doubts, async () => {
      const signal = nextOutline();
      try {
        if (isWhole) showOutline(await ask({ path: "tables/outline", query: dataOptions(), files }, { signal }));
        else showHead(await inspect(files[0], dataOptions(), signal));
      } catch (error) {
        if (!signal.aborted) roles?.plot();
        throw error;
      }
    }, beforeFit);
  }

  /** @param {Outline} outline */
  function showOutline(outline) {
    const { rows, episodes, columns, files: read = [] } = outline.data;
    roles?.plot(outline);
    fill(summary, `Read as ${describeFormat(read[0].format)}: ${plural(rows, "sample")}${episodes > 1 ? ` in ${plural(episodes, "episode")}` : ""}, plotted by their number.`);
    needs.describeLog(clockOf(outline), rows / Math.max(episodes, 1));
    needs.offerModes(roles?.stateCount() ?? 0, (columns?.state ?? []).slice(0, 100).map((state) => unitOf(outline, state)));
    showRequest();
    showDoubts(outline.dt, [...outline.warnings, ...droppedRows(outline.data)]);
  }

  /** @param {Preview} preview */
  function showHead(preview) {
    roles?.plot();
    fill(summary, `Read as ${describeFormat(preview.format)}, by its first rows. `, button("Plot and check all rows", () => checkData(true), { class: "remedy" }));
    needs.describeLog({ dt: preview.dt, timeUnit: "" });
    needs.offerModes(roles?.stateCount() ?? 0, []);
    showRequest();
    showDoubts(preview.dt, preview.warnings);
  }

  /**
   * @param {number | undefined} step
   * @param {string[]} texts
   */
  function showDoubts(step, texts) {
    dt.placeholder = step ? rounded(step) : "unknown";
    fill(doubts, warnings(texts, beforeFit));
  }

  /** @returns {Call & {query: Query}} */
  function fitCall() {
    const isLog = roles !== undefined && !roles.hasRole("next");
    const data = { isLog, isDriven: roles?.hasRole("input") ?? false, wantsModes: needs.wantsModes(), history: needs.usualHistory() };
    return { path: "models", query: withDefaults(allOptions(), data), files };
  }

  function showRequest() {
    const lacksInputs = roles !== undefined && !roles.hasRole("input");
    model.feedthrough.disabled = lacksInputs;
    casting.textContent = lacksInputs ? "No column is an input, so all are predicted from their own past." : "";
    fill(request, command(fitCall()));
  }

  async function fit() {
    const signal = nextUpload();
    fill(invitation);
    submit.ariaDisabled = "true"; // unlike disabled, it keeps the focus
    await attempt(status, async () => {
      await columnsRead;
      await dataChecked; // on whose length and units some defaults depend
      if (roles?.hasRole("state") === false) throw new Error("Make at least one column an output.");
      const call = fitCall();
      const origin = { files, query: call.query };
      /** @type {Model} */
      const fitted = await upload(call, { outlet: status, working: "Fitting", signal, staged: true });
      origins.set(fitted.id, origin);
      onCreated(fitted);
    }, afterFit);
    submit.ariaDisabled = status.querySelector(".progress") && "true"; // a refit may have taken over
    status.scrollIntoView({ block: "nearest" });
  }

  format.onchange = ({ target }) => {
    const { name: option, value } = /** @type {HTMLInputElement} */ (target);
    given = voidsRoles(roleOptions(), { option, value }) ? {} : roleOptions();
    disturbances = roles?.disturbances() ?? disturbances;
    readColumns();
  };
  repairs.onchange = extent.onchange = needs.anglesGroup.onchange = () => (roles ? checkData() : readColumns());
  form.oninput = showRequest;
  form.onsubmit = (event) => {
    event.preventDefault();
    if (!submit.ariaDisabled) fit();
  };

  return {
    element: html("article", { class: "stack narrow" },
      html("header", { class: "heading" },
        html("h1", {}, "Fit a model"),
        html("p", { class: "hint" }, "koopd learns a dynamical system from its trajectories, and serves its predictions.")),
      invitation, zone.element, form, status, request),

    /**
     * Fits a model's data again with a remedy, or asks for that data if this tab does not have it.
     * @param {Model} earlier
     * @param {Remedy} remedy
     */
    refit(earlier, remedy) {
      const origin = origins.get(earlier.id);
      if (origin) return refit(origin, remedy);
      pending = withRemedy(describedOptions(earlier), remedy);
      zone.clear();
      form.hidden = true;
      fill(request);
      invite(html("span", {}, `The server keeps no data. Choose the file of ${titleOf(earlier)} again, to refit it with ${remedy.option}=${remedy.value}.`),
        button("Fit something else", () => {
          pending = undefined;
          fill(invitation);
        }, { class: "remedy" }));
    },
  };
}
