// Keeps what is on screen in the URL's fragment: #/models/ID/TAB?SETTINGS or #/fit.

import { queryString } from "./api/call.js";

/** @import { Query } from "./api/call.js" */

/** Reads the fragment. */
export function currentRoute() {
  const [path, query] = location.hash.slice(1).split("?");
  const [, section = "", id = "", tab = ""] = path.split("/");
  return { section, id: decodeURIComponent(id), tab, settings: new URLSearchParams(query) };
}

/**
 * @param {string} id
 * @param {Query} settings
 */
export function modelLink(id, tab = "summary", settings = {}) {
  return `#/models/${encodeURIComponent(id)}/${tab}${queryString(settings)}`;
}

/**
 * Adds to the browser's history what a view has already shown.
 * @param {string} link
 */
export function record(link) {
  if (link !== location.hash) history.pushState(null, "", link);
}

/**
 * Returns a source of signals, each of which aborts the one before, so that a
 * slow reply never overwrites a newer one.
 * @param {...AbortSignal} parents abort them all
 */
export function successiveSignals(...parents) {
  let current = new AbortController();
  return () => {
    current.abort();
    current = new AbortController();
    return AbortSignal.any([current.signal, ...parents]);
  };
}
