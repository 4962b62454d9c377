// Sends calls to the API.

import { html } from "../dom.js";
import { urlOf } from "./call.js";
import { currentToken, replaceToken } from "./token.js";

/** @import { Call, Query } from "./call.js" */
/** @import { Preview, Stage } from "./schema.js" */

/**
 * @typedef {object} Watch
 * @property {AbortSignal} [signal]
 * @property {(sent: number, total: number) => void} [onProgress] follows the upload
 * @property {(stage: Stage) => void} [onStage] asks for a fit's events, and follows them
 * @property {boolean} [isFile] takes the reply as bytes
 */

const eventsType = "text/event-stream";

/** @param {XMLHttpRequest} xhr */
const typeOf = (xhr) => xhr.getResponseHeader("Content-Type") ?? "";

/**
 * Returns the last whole event of a stream so far.
 * @param {string} stream
 */
function lastEvent(stream) {
  const lines = stream.split("\n\n").at(-2)?.split("\n") ?? [];
  /** @param {string} field */
  const valueOf = (field) => lines.find((line) => line.startsWith(`${field}: `))?.slice(field.length + 2) ?? "";
  return { name: valueOf("event"), data: valueOf("data") };
}

/**
 * Returns the reply that a stream of events stands for.
 * @param {string} stream
 */
function finalReply(stream) {
  const { name, data } = lastEvent(stream);
  if (name === "problem") throw new Error(JSON.parse(data).detail);
  if (name !== "model") throw new Error("The connection broke off during the fit. Check that the server is running.");
  return data;
}

/** @param {Call} call */
function bodyOf({ json, files }) {
  if (json) return JSON.stringify(json);
  if (!files) return null;
  if (files.length === 1) return files[0];
  const form = new FormData();
  for (const file of files) form.append("file", file);
  return form;
}

/**
 * Uses XMLHttpRequest, since fetch does not tell how an upload progresses.
 * @param {Call} call
 * @param {string} token
 * @param {Watch} watch
 * @returns {Promise<XMLHttpRequest>}
 */
function exchange(call, token, { signal, onProgress, onStage, isFile }) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const body = bodyOf(call);
    const xhr = new XMLHttpRequest();
    const abort = () => xhr.abort();
    xhr.open(call.method ?? (body ? "POST" : "GET"), urlOf(call));
    xhr.responseType = isFile ? "blob" : "text";
    xhr.setRequestHeader("Koopd-Page", "1"); // marks the request as this page's, even if a proxy rewrites Host
    if (call.json) xhr.setRequestHeader("Content-Type", "application/json");
    if (token) xhr.setRequestHeader("Authorization", `Bearer ${token}`);
    if (onProgress) xhr.upload.onprogress = (event) => onProgress(event.loaded, event.total);
    if (onStage) {
      xhr.setRequestHeader("Accept", eventsType);
      xhr.onprogress = () => {
        const { name, data } = lastEvent(xhr.responseText);
        if (name === "progress") onStage(JSON.parse(data));
      };
    }
    xhr.onload = () => resolve(xhr);
    xhr.onabort = () => reject(signal?.reason);
    xhr.onerror = () => reject(new Error(call.files
      ? "The upload broke off. Check that the server is running; if the file has changed since you chose it, choose it again."
      : "The server does not answer. Check that it is running."));
    xhr.onloadend = () => signal?.removeEventListener("abort", abort);
    signal?.addEventListener("abort", abort);
    xhr.send(body);
  });
}

/**
 * Returns a request that has succeeded, or throws the server's explanation.
 * @param {Call} call
 * @param {Watch} watch
 * @returns {Promise<XMLHttpRequest>}
 */
export async function send(call, watch = {}) {
  const token = currentToken();
  const xhr = await exchange(call, token, watch);
  if (xhr.status < 300) return xhr;
  if (xhr.status === 401) {
    await replaceToken(token);
    return send(call, watch);
  }
  const isProblem = typeOf(xhr).startsWith("application/problem+json"); // a proxy's errors are not
  if (isProblem) throw new Error(JSON.parse(await new Blob([xhr.response]).text()).detail);
  throw new Error(xhr.status === 413
    ? "A proxy in front of the server refuses a body of this size. Raise its limit: in nginx, client_max_body_size."
    : `The server answered with status ${xhr.status}.`);
}

/**
 * @template Reply
 * @param {Call} call
 * @param {Watch} watch
 * @returns {Promise<Reply>}
 */
export async function ask(call, watch = {}) {
  const xhr = await send(call, watch);
  watch.signal?.throwIfAborted();
  return JSON.parse(typeOf(xhr).startsWith(eventsType) ? finalReply(xhr.responseText) : xhr.responseText);
}

/**
 * Saves a reply as a file. A plain link could not carry the token.
 * @param {Call} call
 * @param {string} [name] by default the one that the server gives
 */
export async function download(call, name) {
  const xhr = await send(call, { isFile: true });
  const given = /filename="([^"]*)"/.exec(xhr.getResponseHeader("Content-Disposition") ?? "")?.[1];
  const href = URL.createObjectURL(xhr.response);
  html("a", { href, download: name ?? given ?? "" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * Tells whether a file is a workbook, MATLAB, NumPy or Parquet, and so must be sent whole.
 * @param {File} file
 */
async function isBinary(file) {
  const hasSignature = /^(PK\x03\x04|MATLAB \d|.NUMPY|PAR1|# Created by Octave)/s.test(await file.slice(0, 20).text());
  const isNamed = /\.(mat|(xlsx|mat|np[yz]|parquet)\.gz)$/i.test(file.name); // a .mat of version 4 has no signature
  return hasSignature || isNamed;
}

/**
 * Asks how a table would be read. Of text, it sends little more than the server looks at.
 * @param {File} file
 * @param {Query} query
 * @param {AbortSignal} signal
 * @returns {Promise<Preview>}
 */
export async function inspect(file, query, signal) {
  const head = (await isBinary(file)) ? file : new File([file.slice(0, 1_100_000)], file.name);
  return ask({ path: "tables/inspect", query, files: [head] }, { signal });
}
