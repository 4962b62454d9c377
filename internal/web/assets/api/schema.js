// The parts of openapi.yaml that the page reads. Only the type checker loads this file.

/** @typedef {"none" | "coordinate" | "euclidean" | "weighted" | "geometric"} Reprojector */
/** @typedef {number[][]} Rows */
/** @typedef {{x0: number[], u?: Rows, history?: {x?: Rows, u?: Rows}}} Start */
/** @typedef {{lower: number[], upper: number[]}} Box */
/** @typedef {{stage: string, done: number}} Stage */
/** @typedef {{solves: number, iterations: number, unconverged: number}} Solver */

/**
 * @typedef {object} Model
 * @property {string} id
 * @property {string} name
 * @property {string} created
 * @property {string[]} state
 * @property {string[]} inputs
 * @property {string[]} [disturbances]
 * @property {number} [dt]
 * @property {number} delays
 * @property {number[]} [dead_time]
 * @property {string[]} [integrators]
 * @property {number} [horizon]
 * @property {boolean} [refined]
 * @property {string} [control]
 * @property {boolean} feedthrough
 * @property {number} ridge
 * @property {number} pairs
 * @property {string[]} observables
 * @property {Reprojector} reprojector
 * @property {Reprojector[]} reprojectors
 * @property {Box} range
 * @property {Box} [input_range]
 * @property {number} [rank]
 * @property {{variance_kept: number, states: number}} [pod]
 * @property {Start} example
 * @property {DataReport} data
 * @property {{regressors: number, rank: number, condition: number}} fit
 * @property {Validation} validation
 * @property {string[]} warnings
 */

/** @typedef {{models: Model[], next?: string}} ModelPage */

/**
 * @typedef {object} Validation
 * @property {string} note
 * @property {number} held_out
 * @property {number[]} [horizons]
 * @property {number} [persistence]
 * @property {number} [linear]
 * @property {Candidate[]} [candidates]
 */

/**
 * @typedef {object} Candidate
 * @property {number} [degree]
 * @property {number} delays
 * @property {boolean} [delayed]
 * @property {number[]} [dead_time]
 * @property {boolean} [feedthrough]
 * @property {number} [units]
 * @property {boolean} [refined]
 * @property {string} [control]
 * @property {number} ridge
 * @property {Reprojector} reprojector
 * @property {number} observables
 * @property {number} [score]
 * @property {boolean} [chosen]
 */

/** @typedef {{type?: string, part?: string, encoding?: string, delimiter?: string, decimal?: string, gzip?: boolean}} Format */
/** @typedef {{rows: number, columns: number, column_major: boolean}} Grid */
/** @typedef {{reason: string, count: number, first: string[]}} Tally */

/**
 * @typedef {object} DataReport
 * @property {number} rows
 * @property {number} episodes
 * @property {{state?: string[], inputs?: string[], next?: string[], time?: string, episode?: string, grid?: Grid, units?: Record<string, string>, ignored?: {name: string, reason: string}[]}} [columns]
 * @property {{name?: string, rows: number, format: Format}[]} [files]
 * @property {{resample?: number, signal?: string, angles?: {name: string, period?: number}[], missing?: string[]}} [repairs]
 * @property {Tally[]} [dropped]
 * @property {Tally[]} [cuts]
 */

/** @typedef {"state" | "input" | "next" | "time" | "episode" | "ignored"} Role */
/** @typedef {{name: string, kind: string, role: Role, reason?: string, samples: string[]}} Column */
/** @typedef {{format: Format, columns: Column[], more_columns?: number, dt?: number, warnings: string[]}} Preview */
/** @typedef {Box & {name: string}} Envelope */
/** @typedef {{stride: number, state: Envelope[], inputs: Envelope[], dt?: number, data: DataReport, warnings: string[]}} Outline */

/**
 * @typedef {object} Prediction
 * @property {Reprojector} reprojector
 * @property {"ok" | "diverged"} status
 * @property {Rows} states
 * @property {Rows} [lower]
 * @property {Rows} [upper]
 * @property {Solver} solver
 * @property {string[]} warnings
 */

/** @typedef {{rmse: number | null, by_state: number[], one_step: {median: number | null, p95: number | null}, by_step: number[], diverged: number, strayed?: number}} Errors */
/** @typedef {{measured: Rows, predicted: Record<string, Rows>}} Trace */

/** @typedef {{state: string, input?: string, values: number[], band: number}} Correlation */
/** @typedef {{autocorrelation: Correlation[], input_correlation: Correlation[], advice: string}} Residuals */

/**
 * @typedef {object} Evaluation
 * @property {number} horizon
 * @property {number} warmup
 * @property {number} windows
 * @property {Record<string, Errors>} reprojectors
 * @property {Trace[]} [traces]
 * @property {Residuals} [residuals]
 * @property {DataReport} data
 * @property {string[]} warnings
 */

/**
 * @typedef {object} Estimates
 * @property {string[]} state
 * @property {Rows} states
 * @property {Rows} deviations
 * @property {(number | null)[][]} readings
 * @property {Record<string, number>} disturbance
 * @property {(number | null)[]} score
 * @property {number[]} scored
 * @property {DataReport} data
 * @property {string[]} warnings
 */

/** @typedef {Record<`${"" | "linear_" | "persistence_"}${"rmse" | "fit"}`, number | null>} Quality */
/** @typedef {{measured: Rows, predicted: Rows, linear?: Rows, u?: Rows}} HeldOutRun */

/**
 * @typedef {object} Holdout
 * @property {number} windows
 * @property {number} steps
 * @property {number} horizon
 * @property {number} linear_diverged
 * @property {(Quality & {name: string, unit?: string})[]} outputs
 * @property {HeldOutRun[]} runs
 * @property {Quality & {measured: number[], predicted: number[]}} [field]
 * @property {string[]} warnings
 */

/** @typedef {{state: string, input: string} & Record<"gain" | "gain_error" | "time_constant" | "dead_time", number | null>} Channel */
/** @typedef {{u: number[], steady: boolean, stable: boolean, channels: Channel[], poles: Pole[], warnings: string[]}} Gains */

/**
 * @typedef {object} Eigenvalue
 * @property {number} re
 * @property {number} im
 * @property {number} modulus
 * @property {number} residual
 * @property {number | null} growth_rate
 * @property {number} frequency
 * @property {number | null} damping
 * @property {number | null} time_constant
 * @property {number} energy
 * @property {{re: number[], im: number[]}} [mode]
 */

/** @typedef {{eigenvalues: Eigenvalue[], warnings: string[]}} Spectrum */

/** @typedef {{re: number, im: number, damping: number, frequency: number, time_constant: number | null}} Pole */
/** @typedef {{A: Rows, B: Rows, C: Rows, D: Rows}} StateSpace */
/** @typedef {StateSpace & {x0: number[], u: number[], poles: Pole[], stable: boolean, gain?: Rows, warnings: string[]}} Linearization */

/**
 * @typedef {object} Plan
 * @property {"optimal" | "unconverged" | "infeasible"} status
 * @property {Rows} u
 * @property {Rows} states
 * @property {number} cost
 * @property {number} violation
 * @property {{iterations: number}} solver
 * @property {string[]} warnings
 */

export {};
