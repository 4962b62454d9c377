openapi: 3.0.3
info:
  title: koopd
  version: "1"
  description: |
    koopd learns a dynamical system from trajectories (eDMD, with a reprojection onto the lifted
    manifold after every step) and serves its predictions.

    * Errors are `application/problem+json` (RFC 9457), but under `/v2` they are `{"error": "..."}`.
    * An unknown field or parameter is an error, but for `parameters` under `/v2`. So is a repeated one
      that is not a list, and `null` in a list of numbers.
    * No reply holds NaN or infinity. Numbers read back as the same 64 bits.
    * Replies may gain fields. Those listed here keep their names and meanings.
    * A request body may be compressed with gzip or deflate. Its kind is found from its content, whatever
      `Content-Type` says; only a multipart body needs that header, for its boundary.
    * JSON, CSV and YAML replies of 8 KiB or more come in gzip where `Accept-Encoding` allows it, which saves time only on a slow link.
    * A field of a JSON body may go in the query instead, but for the data itself. Lists are
      comma-separated there, or repeat the name (`x0=1.5&x0=0`), and objects are JSON. Two values for one field are an error.
    * Every reply has an `X-Request-Id`: the request's own, if it is at most 64 letters, digits,
      `-`, `_` and `.`. Every GET route also takes HEAD.
servers:
  - {url: /, description: "The server that serves this document."}
security:
  - {}
  - token: []
tags:
  - {name: models, description: "Fit, list, move and delete models."}
  - {name: predictions, description: Run a model.}
  - {name: control, description: "Linearize a model, and plan inputs with it."}
  - {name: analysis, description: Look inside a model or a table.}
  - {name: inference, description: "The Open Inference Protocol over REST. A model's version is its id."}
  - {name: operations, description: "Probes, metrics and static files."}

paths:
  /models:
    post:
      operationId: fit
      tags: [models]
      summary: Fit a model
      description: |
        What the options leave open is chosen on held-out data. The model is durable before the reply.
        With `extends` the body may be empty. Fits that extend a name and take it run one after another,
        on all replicas.
      parameters:
        - {name: name, in: query, schema: {$ref: "#/components/schemas/Name"}}
        - $ref: "#/components/parameters/state"
        - $ref: "#/components/parameters/inputs"
        - $ref: "#/components/parameters/next"
        - $ref: "#/components/parameters/columns"
        - $ref: "#/components/parameters/time"
        - $ref: "#/components/parameters/episode"
        - $ref: "#/components/parameters/rows"
        - $ref: "#/components/parameters/dt"
        - $ref: "#/components/parameters/delimiter"
        - $ref: "#/components/parameters/decimal"
        - $ref: "#/components/parameters/dates"
        - $ref: "#/components/parameters/header"
        - $ref: "#/components/parameters/sheet"
        - $ref: "#/components/parameters/variable"
        - $ref: "#/components/parameters/snapshots"
        - $ref: "#/components/parameters/signal"
        - $ref: "#/components/parameters/resample"
        - $ref: "#/components/parameters/angles"
        - $ref: "#/components/parameters/angle_unit"
        - $ref: "#/components/parameters/missing"
        - {name: degree, in: query, schema: {$ref: "#/components/schemas/Degree"}}
        - name: dictionary
          in: query
          content: {application/json: {schema: {$ref: "#/components/schemas/Dictionary"}}}
        - name: delays
          in: query
          description: Past samples that the model sees, or `auto`.
          schema: {type: string, pattern: "^([0-9]+|auto)$"}
        - {name: control, in: query, schema: {$ref: "#/components/schemas/Control"}}
        - name: feedthrough
          in: query
          description: "If `true`, `u[k+1]` drives the step from `k` to `k+1` as well as `u[k]`. `auto` chooses on held-out data."
          schema: {type: string, pattern: "^(true|false|auto)$", default: "false"}
        - {name: max_delays, in: query, schema: {$ref: "#/components/schemas/MaxDelays"}}
        - {name: horizon, in: query, schema: {$ref: "#/components/schemas/FitHorizon"}}
        - {name: integrators, in: query, explode: false, schema: {$ref: "#/components/schemas/Strings"}, description: "States on whose level no change depends, or `none`."}
        - {name: disturbances, in: query, explode: false, schema: {$ref: "#/components/schemas/Strings"}, description: "Inputs that are measured but cannot be set, or `none`."}
        - {name: dead_time, in: query, explode: false, schema: {$ref: "#/components/schemas/DeadTime"}}
        - {name: refine, in: query, schema: {$ref: "#/components/schemas/Refine"}}
        - {name: effort, in: query, schema: {$ref: "#/components/schemas/Effort"}}
        - {name: rank, in: query, schema: {type: string, pattern: "^([0-9]+|auto|none)$"}, description: "A number of POD coordinates, `auto` or `none`."}
        - {name: ridge, in: query, schema: {$ref: "#/components/schemas/Ridge"}}
        - {name: reprojector, in: query, schema: {$ref: "#/components/schemas/DefaultReprojector"}}
        - name: bounds
          in: query
          content: {application/json: {schema: {$ref: "#/components/schemas/Bounds"}}}
        - {name: extends, in: query, explode: false, schema: {$ref: "#/components/schemas/Extends"}}
      requestBody:
        content:
          application/json: {schema: {$ref: "#/components/schemas/FitRequest"}}
          text/csv: {schema: {$ref: "#/components/schemas/Table"}}
          application/x-ndjson: {schema: {$ref: "#/components/schemas/Table"}}
          application/octet-stream: {schema: {$ref: "#/components/schemas/Table"}}
          multipart/form-data: {schema: {$ref: "#/components/schemas/Tables"}}
      responses:
        "200": {$ref: "#/components/responses/FitEvents"}
        "201": {$ref: "#/components/responses/Created"}
        "429": {$ref: "#/components/responses/TryAgain"}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}
    get:
      operationId: list
      tags: [models]
      summary: List models, oldest first
      parameters:
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
        - {name: after, in: query, description: The `next` of the page before., schema: {type: string}}
      responses:
        "200":
          description: A page of models, without their `validation.candidates`.
          content:
            application/json:
              schema:
                type: object
                required: [models]
                properties:
                  models: {type: array, items: {$ref: "#/components/schemas/Model"}}
                  next: {type: string, description: Absent on the last page.}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}

  /models/import:
    post:
      operationId: import
      tags: [models]
      summary: Store an exported model under a new id
      parameters:
        - name: name
          in: query
          description: Replaces the name in the file. If empty, the model has none.
          allowEmptyValue: true
          schema: {$ref: "#/components/schemas/Name"}
      requestBody:
        required: true
        content:
          application/octet-stream: {schema: {type: string, format: binary}}
      responses:
        "201": {$ref: "#/components/responses/Created"}
        "429": {$ref: "#/components/responses/TryAgain"}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}

  /models/{id}:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: describe
      tags: [models]
      summary: Describe a model
      responses:
        "200":
          description: The model.
          content: {application/json: {schema: {$ref: "#/components/schemas/Model"}}}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: delete
      tags: [models]
      summary: Delete a model
      description: By name this deletes the newest model, and the name then means the one before.
      responses:
        "204": {description: The model is gone.}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}

  /models/{id}/predict:
    parameters:
      - $ref: "#/components/parameters/id"
      - {name: x0, in: query, explode: false, schema: {$ref: "#/components/schemas/X0"}}
      - {name: steps, in: query, schema: {$ref: "#/components/schemas/Steps"}}
      - {name: reprojector, in: query, schema: {$ref: "#/components/schemas/Reprojector"}}
      - $ref: "#/components/parameters/weights"
      - name: u
        in: query
        description: The inputs of one step after another, comma-separated; or a JSON list of rows.
        schema: {type: string}
      - name: history
        in: query
        content: {application/json: {schema: {$ref: "#/components/schemas/History"}}}
      - {name: states, in: query, explode: false, schema: {$ref: "#/components/schemas/Picked"}}
      - {name: interval, in: query, schema: {$ref: "#/components/schemas/Interval"}}
      - name: batch
        in: query
        content: {application/json: {schema: {$ref: "#/components/schemas/Batch"}}}
      - {name: format, in: query, schema: {$ref: "#/components/schemas/ReplyFormat"}}
      - $ref: "#/components/parameters/estimate"
      - $ref: "#/components/parameters/noise"
      - $ref: "#/components/parameters/process_noise"
      - $ref: "#/components/parameters/drift"
    get:
      operationId: predictByQuery
      tags: [predictions]
      summary: Predict
      responses:
        "200": {$ref: "#/components/responses/Predicted"}
        "429": {$ref: "#/components/responses/TryAgain"}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}
    post:
      operationId: predict
      tags: [predictions]
      summary: Predict
      description: >
        The body may be a log with the model's columns, in place of `x0` and `history`. The last row that has a state is `x0`,
        those before it are the history, and those after it, with empty states, hold the planned inputs. `u` runs from the row of `x0`
        to the end, so without feedthrough the prediction ends one step after the table. If no row follows `x0`, `u` may come in the query.
        Only the last episode counts. A time step other than the model's gives a warning.
      parameters:
        - $ref: "#/components/parameters/state"
        - $ref: "#/components/parameters/inputs"
        - $ref: "#/components/parameters/next"
        - $ref: "#/components/parameters/columns"
        - $ref: "#/components/parameters/time"
        - $ref: "#/components/parameters/episode"
        - $ref: "#/components/parameters/rows"
        - $ref: "#/components/parameters/dt"
        - $ref: "#/components/parameters/delimiter"
        - $ref: "#/components/parameters/decimal"
        - $ref: "#/components/parameters/dates"
        - $ref: "#/components/parameters/header"
        - $ref: "#/components/parameters/sheet"
        - $ref: "#/components/parameters/variable"
        - $ref: "#/components/parameters/snapshots"
        - $ref: "#/components/parameters/signal"
        - $ref: "#/components/parameters/resample"
        - $ref: "#/components/parameters/angles"
        - $ref: "#/components/parameters/angle_unit"
        - $ref: "#/components/parameters/missing"
      requestBody:
        content:
          application/json: {schema: {$ref: "#/components/schemas/PredictRequest"}}
          text/csv: {schema: {$ref: "#/components/schemas/Table"}}
          application/x-ndjson: {schema: {$ref: "#/components/schemas/Table"}}
          application/octet-stream: {schema: {$ref: "#/components/schemas/Table"}}
          multipart/form-data: {schema: {$ref: "#/components/schemas/Tables"}}
      responses:
        "200": {$ref: "#/components/responses/Predicted"}
        "429": {$ref: "#/components/responses/TryAgain"}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}

  /models/{id}/linearize:
    parameters:
      - $ref: "#/components/parameters/id"
      - {name: x0, in: query, explode: false, schema: {$ref: "#/components/schemas/X0"}}
      - name: history
        in: query
        content: {application/json: {schema: {$ref: "#/components/schemas/History"}}}
      - {name: reprojector, in: query, schema: {$ref: "#/components/schemas/Reprojector"}}
      - $ref: "#/components/parameters/weights"
      - {name: u, in: query, explode: false, description: The inputs at the point., schema: {$ref: "#/components/schemas/Numbers"}}
      - {name: equilibrium, in: query, schema: {$ref: "#/components/schemas/Equilibrium"}}
    get:
      operationId: linearizeByQuery
      tags: [control]
      summary: The state-space system at a point
      responses:
        "200": {$ref: "#/components/responses/Linearized"}
        "429": {$ref: "#/components/responses/TryAgain"}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}
    post:
      operationId: linearize
      tags: [control]
      summary: The state-space system at a point
      requestBody:
        content:
          application/json: {schema: {$ref: "#/components/schemas/LinearizeRequest"}}
      responses:
        "200": {$ref: "#/components/responses/Linearized"}
        "429": {$ref: "#/components/responses/TryAgain"}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}

  /models/{id}/control:
    parameters:
      - $ref: "#/components/parameters/id"
      - {name: x0, in: query, explode: false, schema: {$ref: "#/components/schemas/X0"}}
      - name: history
        in: query
        content: {application/json: {schema: {$ref: "#/components/schemas/History"}}}
      - {name: reprojector, in: query, schema: {$ref: "#/components/schemas/Reprojector"}}
      - $ref: "#/components/parameters/weights"
      - {name: horizon, in: query, schema: {$ref: "#/components/schemas/PlanHorizon"}}
      - name: reference
        in: query
        content: {application/json: {schema: {$ref: "#/components/schemas/References"}}}
      - name: cost
        in: query
        content: {application/json: {schema: {$ref: "#/components/schemas/Costs"}}}
      - name: terminal_cost
        in: query
        content: {application/json: {schema: {$ref: "#/components/schemas/TerminalCosts"}}}
      - name: limits
        in: query
        content: {application/json: {schema: {$ref: "#/components/schemas/Limits"}}}
      - name: rate_cost
        in: query
        content: {application/json: {schema: {$ref: "#/components/schemas/RateCosts"}}}
      - name: rate_limits
        in: query
        content: {application/json: {schema: {$ref: "#/components/schemas/RateLimits"}}}
      - name: linear_cost
        in: query
        content: {application/json: {schema: {$ref: "#/components/schemas/LinearCosts"}}}
      - name: limit_cost
        in: query
        content: {application/json: {schema: {$ref: "#/components/schemas/LimitCosts"}}}
      - name: known
        in: query
        content: {application/json: {schema: {$ref: "#/components/schemas/Known"}}}
      - {name: moves, in: query, explode: false, schema: {$ref: "#/components/schemas/Moves"}}
      - {name: previous_u, in: query, explode: false, schema: {$ref: "#/components/schemas/Numbers"}}
      - {name: guess, in: query, description: "The inputs of one step after another, comma-separated; or a JSON list of rows.", schema: {type: string}}
      - {name: offset, in: query, schema: {$ref: "#/components/schemas/Offset"}}
      - $ref: "#/components/parameters/estimate"
      - $ref: "#/components/parameters/noise"
      - $ref: "#/components/parameters/process_noise"
      - $ref: "#/components/parameters/drift"
    post:
      operationId: control
      tags: [control]
      summary: Plan inputs
      description: Nonlinear optimal control on the model's own step. No state is kept between requests. Goals that contradict one another get a 422.
      requestBody:
        content:
          application/json: {schema: {$ref: "#/components/schemas/ControlRequest"}}
      responses:
        "200":
          description: The best plan found, whatever its status.
          content: {application/json: {schema: {$ref: "#/components/schemas/Plan"}}}
        "429": {$ref: "#/components/responses/TryAgain"}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}

  /models/{id}/evaluate:
    parameters: [{$ref: "#/components/parameters/id"}]
    post:
      operationId: evaluate
      tags: [analysis]
      summary: Score each reprojector on data
      description: Takes data as a fit does. `state` and `inputs` default to the model's names.
      parameters:
        - $ref: "#/components/parameters/state"
        - $ref: "#/components/parameters/inputs"
        - $ref: "#/components/parameters/next"
        - $ref: "#/components/parameters/columns"
        - $ref: "#/components/parameters/time"
        - $ref: "#/components/parameters/episode"
        - $ref: "#/components/parameters/rows"
        - $ref: "#/components/parameters/dt"
        - $ref: "#/components/parameters/delimiter"
        - $ref: "#/components/parameters/decimal"
        - $ref: "#/components/parameters/dates"
        - $ref: "#/components/parameters/header"
        - $ref: "#/components/parameters/sheet"
        - $ref: "#/components/parameters/variable"
        - $ref: "#/components/parameters/snapshots"
        - $ref: "#/components/parameters/signal"
        - $ref: "#/components/parameters/resample"
        - $ref: "#/components/parameters/angles"
        - $ref: "#/components/parameters/angle_unit"
        - $ref: "#/components/parameters/missing"
        - {name: horizon, in: query, schema: {$ref: "#/components/schemas/Horizon"}}
        - {name: warmup, in: query, schema: {$ref: "#/components/schemas/Warmup"}}
        - {name: reprojectors, in: query, explode: false, schema: {$ref: "#/components/schemas/Compared"}}
        - $ref: "#/components/parameters/weights"
        - {name: states, in: query, explode: false, schema: {$ref: "#/components/schemas/Picked"}}
        - {name: traces, in: query, schema: {$ref: "#/components/schemas/Traces"}}
        - $ref: "#/components/parameters/estimate"
        - $ref: "#/components/parameters/noise"
        - $ref: "#/components/parameters/process_noise"
        - $ref: "#/components/parameters/drift"
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/EvaluateRequest"}}
          text/csv: {schema: {$ref: "#/components/schemas/Table"}}
          application/x-ndjson: {schema: {$ref: "#/components/schemas/Table"}}
          application/octet-stream: {schema: {$ref: "#/components/schemas/Table"}}
          multipart/form-data: {schema: {$ref: "#/components/schemas/Tables"}}
      responses:
        "200":
          description: The errors.
          content: {application/json: {schema: {$ref: "#/components/schemas/Evaluation"}}}
        "429": {$ref: "#/components/responses/TryAgain"}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}

  /models/{id}/estimate:
    parameters: [{$ref: "#/components/parameters/id"}]
    post:
      operationId: estimate
      tags: [analysis]
      summary: Filter a log, and score the plant against the model
      description: Takes a log as `evaluate` does. Empty cells and `null` are missing values. Each episode is filtered anew.
      parameters:
        - $ref: "#/components/parameters/state"
        - $ref: "#/components/parameters/inputs"
        - $ref: "#/components/parameters/next"
        - $ref: "#/components/parameters/columns"
        - $ref: "#/components/parameters/time"
        - $ref: "#/components/parameters/episode"
        - $ref: "#/components/parameters/rows"
        - $ref: "#/components/parameters/dt"
        - $ref: "#/components/parameters/delimiter"
        - $ref: "#/components/parameters/decimal"
        - $ref: "#/components/parameters/dates"
        - $ref: "#/components/parameters/header"
        - $ref: "#/components/parameters/sheet"
        - $ref: "#/components/parameters/variable"
        - $ref: "#/components/parameters/snapshots"
        - $ref: "#/components/parameters/signal"
        - $ref: "#/components/parameters/resample"
        - $ref: "#/components/parameters/angles"
        - $ref: "#/components/parameters/angle_unit"
        - $ref: "#/components/parameters/missing"
        - $ref: "#/components/parameters/noise"
        - $ref: "#/components/parameters/process_noise"
        - $ref: "#/components/parameters/drift"
        - {name: warmup, in: query, schema: {$ref: "#/components/schemas/Unscored"}}
        - {name: monitor, in: query, schema: {$ref: "#/components/schemas/Monitor"}}
        - {name: reprojector, in: query, schema: {$ref: "#/components/schemas/Reprojector"}}
        - {name: states, in: query, explode: false, schema: {$ref: "#/components/schemas/Scored"}}
        - {name: readings, in: query, schema: {$ref: "#/components/schemas/WithReadings"}}
        - {name: format, in: query, schema: {$ref: "#/components/schemas/ReplyFormat"}}
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/EstimateRequest"}}
          text/csv: {schema: {$ref: "#/components/schemas/Table"}}
          application/x-ndjson: {schema: {$ref: "#/components/schemas/Table"}}
          application/octet-stream: {schema: {$ref: "#/components/schemas/Table"}}
          multipart/form-data: {schema: {$ref: "#/components/schemas/Tables"}}
      responses:
        "200":
          description: The estimates. As CSV they have the columns `row` (from 1), the states and `NAME_deviation`.
          headers:
            Koopd-Model: {description: "With CSV, the model's id.", schema: {type: string}}
            Koopd-Score: {description: "With CSV and up to 100 states, `score`, comma-separated.", schema: {type: string}}
            Koopd-Warning: {description: "With CSV, each of the first eight warnings, quoted.", schema: {type: string}}
          content:
            application/json: {schema: {$ref: "#/components/schemas/Estimates"}}
            text/csv: {schema: {type: string}}
        "429": {$ref: "#/components/responses/TryAgain"}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}

  /models/{id}/matrices:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: matrices
      parameters:
        - {name: states, in: query, explode: false, schema: {$ref: "#/components/schemas/Picked"}}
      tags: [analysis]
      summary: The operator and the covariance of its residuals
      responses:
        "200":
          description: The matrices, in the order of `observables`.
          content: {application/json: {schema: {$ref: "#/components/schemas/Matrices"}}}
        "429": {$ref: "#/components/responses/TryAgain"}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}

  /models/{id}/holdout:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: holdout
      tags: [analysis]
      summary: Measured against predicted on the fit's held-out data, and the linear model beside it
      responses:
        "200":
          description: The errors and the curves. The lists are empty, with a warning, for a model that keeps none.
          content: {application/json: {schema: {$ref: "#/components/schemas/Holdout"}}}
        "429": {$ref: "#/components/responses/TryAgain"}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}

  /models/{id}/gains:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: gains
      tags: [analysis]
      summary: The gain, time constant and dead time from each input to each state
      parameters:
        - {name: u, in: query, description: "The inputs of the operating point. The default is their mean in the training data or, if that has no steady state near the data, a level above or below that has.", explode: false, schema: {$ref: "#/components/schemas/Numbers"}}
        - {name: states, in: query, description: "The states to describe, in this order. The default is all.", explode: false, schema: {$ref: "#/components/schemas/Strings"}}
      responses:
        "200":
          description: The gains.
          content: {application/json: {schema: {$ref: "#/components/schemas/Gains"}}}
        "429": {$ref: "#/components/responses/TryAgain"}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}

  /models/{id}/spectrum:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: spectrum
      tags: [analysis]
      summary: Eigenvalues, eigenfunctions and modes, with their residuals
      parameters:
        - {name: states, in: query, description: "The states that each mode has, in this order, or `none` for no modes. The default is all.", explode: false, schema: {$ref: "#/components/schemas/Strings"}}
      responses:
        "200":
          description: The spectrum.
          content: {application/json: {schema: {$ref: "#/components/schemas/Spectrum"}}}
        "429": {$ref: "#/components/responses/TryAgain"}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}

  /models/{id}/export:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: export
      tags: [models]
      summary: The whole model as one file, as C or as an FMU
      parameters:
        - {name: format, in: query, schema: {type: string, enum: [c, fmu]}, description: "One C99 header, or an FMI 2.0 co-simulation FMU in source form, which needs a `dt`."}
        - {name: prefix, in: query, schema: {type: string, pattern: "^[A-Za-z_][A-Za-z0-9_]*$", maxLength: 36}, description: "With `format`, begins every name in the C, so that several models can share a program, and identifies the FMU. The default follows from the model's name."}
        - {name: reprojector, in: query, schema: {type: string, enum: [none, coordinate, euclidean, geometric]}, description: "With `format`, the one to export. The default is the model's."}
      responses:
        "200":
          description: Without `format`, a file that every later release imports. Only the C header is text.
          content: {application/octet-stream: {schema: {type: string, format: binary}}, text/plain: {schema: {type: string}}}
        "429": {$ref: "#/components/responses/TryAgain"}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}

  /tables/inspect:
    post:
      operationId: inspect
      tags: [analysis]
      summary: See how a table would be read
      description: >
        Looks at the first rows only, and in a multipart body at the first file. Nothing is stored. A role that
        cannot be given is not an error here, but the first warning.
      parameters:
        - $ref: "#/components/parameters/state"
        - $ref: "#/components/parameters/inputs"
        - $ref: "#/components/parameters/next"
        - $ref: "#/components/parameters/columns"
        - $ref: "#/components/parameters/time"
        - $ref: "#/components/parameters/episode"
        - $ref: "#/components/parameters/rows"
        - $ref: "#/components/parameters/dt"
        - $ref: "#/components/parameters/delimiter"
        - $ref: "#/components/parameters/decimal"
        - $ref: "#/components/parameters/dates"
        - $ref: "#/components/parameters/header"
        - $ref: "#/components/parameters/sheet"
        - $ref: "#/components/parameters/variable"
        - $ref: "#/components/parameters/snapshots"
        - $ref: "#/components/parameters/signal"
        - $ref: "#/components/parameters/resample"
        - $ref: "#/components/parameters/angles"
        - $ref: "#/components/parameters/angle_unit"
        - $ref: "#/components/parameters/missing"
      requestBody:
        required: true
        content:
          text/csv: {schema: {$ref: "#/components/schemas/Table"}}
          application/x-ndjson: {schema: {$ref: "#/components/schemas/Table"}}
          application/octet-stream: {schema: {$ref: "#/components/schemas/Table"}}
          multipart/form-data: {schema: {$ref: "#/components/schemas/Tables"}}
      responses:
        "200":
          description: The table's format and columns.
          content: {application/json: {schema: {$ref: "#/components/schemas/Preview"}}}
        "429": {$ref: "#/components/responses/TryAgain"}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}

  /tables/outline:
    post:
      operationId: outline
      tags: [analysis]
      summary: Thin the data for a plot
      description: Reads all the data as a fit does, with its repairs and its warnings. Nothing is stored.
      parameters:
        - $ref: "#/components/parameters/state"
        - $ref: "#/components/parameters/inputs"
        - $ref: "#/components/parameters/next"
        - $ref: "#/components/parameters/columns"
        - $ref: "#/components/parameters/time"
        - $ref: "#/components/parameters/episode"
        - $ref: "#/components/parameters/rows"
        - $ref: "#/components/parameters/dt"
        - $ref: "#/components/parameters/delimiter"
        - $ref: "#/components/parameters/decimal"
        - $ref: "#/components/parameters/dates"
        - $ref: "#/components/parameters/header"
        - $ref: "#/components/parameters/sheet"
        - $ref: "#/components/parameters/variable"
        - $ref: "#/components/parameters/snapshots"
        - $ref: "#/components/parameters/signal"
        - $ref: "#/components/parameters/resample"
        - $ref: "#/components/parameters/angles"
        - $ref: "#/components/parameters/angle_unit"
        - $ref: "#/components/parameters/missing"
      requestBody:
        required: true
        content:
          text/csv: {schema: {$ref: "#/components/schemas/Table"}}
          application/x-ndjson: {schema: {$ref: "#/components/schemas/Table"}}
          application/octet-stream: {schema: {$ref: "#/components/schemas/Table"}}
          multipart/form-data: {schema: {$ref: "#/components/schemas/Tables"}}
      responses:
        "200":
          description: The thinned states and inputs.
          content: {application/json: {schema: {$ref: "#/components/schemas/Outline"}}}
        "429": {$ref: "#/components/responses/TryAgain"}
        "503": {$ref: "#/components/responses/TryAgain"}
        4XX: {$ref: "#/components/responses/Problem"}

  /v2:
    get:
      operationId: serverMetadata
      tags: [inference]
      summary: Server metadata
      description: Also at `/v2/`.
      responses:
        "200":
          description: The server.
          content:
            application/json:
              schema:
                type: object
                required: [name, version, extensions]
                properties:
                  name: {type: string}
                  version: {type: string}
                  extensions: {$ref: "#/components/schemas/Strings"}
        4XX: {$ref: "#/components/responses/InferenceError"}
        default: {$ref: "#/components/responses/InferenceError"}
  /v2/health/live:
    get:
      operationId: serverLive
      tags: [inference]
      summary: Server live
      security: []
      responses:
        "200": {$ref: "#/components/responses/Health"}
  /v2/health/ready:
    get:
      operationId: serverReady
      tags: [inference]
      summary: Server ready
      security: []
      responses:
        "200": {$ref: "#/components/responses/Health"}
        "503": {$ref: "#/components/responses/InferenceError"}
  /v2/models/{id}:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: modelMetadata
      tags: [inference]
      summary: Model metadata
      responses:
        "200": {$ref: "#/components/responses/ModelMetadata"}
        4XX: {$ref: "#/components/responses/InferenceError"}
        default: {$ref: "#/components/responses/InferenceError"}
  /v2/models/{id}/ready:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: modelReady
      tags: [inference]
      summary: Model ready
      responses:
        "200": {$ref: "#/components/responses/ModelReady"}
        4XX: {$ref: "#/components/responses/InferenceError"}
        default: {$ref: "#/components/responses/InferenceError"}
  /v2/models/{id}/infer:
    parameters: [{$ref: "#/components/parameters/id"}]
    post:
      operationId: infer
      tags: [inference]
      summary: Inference
      parameters: [{$ref: "#/components/parameters/jsonLength"}]
      requestBody: {$ref: "#/components/requestBodies/Infer"}
      responses:
        "200": {$ref: "#/components/responses/Inferred"}
        4XX: {$ref: "#/components/responses/InferenceError"}
        default: {$ref: "#/components/responses/InferenceError"}
  /v2/models/{id}/versions/{version}:
    parameters: [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/version"}]
    get:
      operationId: versionMetadata
      tags: [inference]
      summary: Model metadata, of one version
      responses:
        "200": {$ref: "#/components/responses/ModelMetadata"}
        4XX: {$ref: "#/components/responses/InferenceError"}
        default: {$ref: "#/components/responses/InferenceError"}
  /v2/models/{id}/versions/{version}/ready:
    parameters: [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/version"}]
    get:
      operationId: versionReady
      tags: [inference]
      summary: Model ready, of one version
      responses:
        "200": {$ref: "#/components/responses/ModelReady"}
        4XX: {$ref: "#/components/responses/InferenceError"}
        default: {$ref: "#/components/responses/InferenceError"}
  /v2/models/{id}/versions/{version}/infer:
    parameters: [{$ref: "#/components/parameters/id"}, {$ref: "#/components/parameters/version"}]
    post:
      operationId: inferVersion
      tags: [inference]
      summary: Inference, with one version
      parameters: [{$ref: "#/components/parameters/jsonLength"}]
      requestBody: {$ref: "#/components/requestBodies/Infer"}
      responses:
        "200": {$ref: "#/components/responses/Inferred"}
        4XX: {$ref: "#/components/responses/InferenceError"}
        default: {$ref: "#/components/responses/InferenceError"}

  /healthz:
    get:
      operationId: live
      tags: [operations]
      summary: The process is alive
      security: []
      responses:
        "200": {$ref: "#/components/responses/Health"}
  /readyz:
    get:
      operationId: ready
      tags: [operations]
      summary: The server takes requests
      description: Fails only during a shutdown. In an outage of the store, loaded models still predict.
      security: []
      responses:
        "200": {$ref: "#/components/responses/Health"}
        "503": {$ref: "#/components/responses/TryAgain"}
  /metrics:
    get:
      operationId: metrics
      tags: [operations]
      summary: Prometheus metrics
      security: []
      responses:
        "200":
          description: The metrics.
          content: {text/plain: {schema: {type: string}}}
  /openapi.yaml:
    get:
      operationId: openapi
      tags: [operations]
      summary: This document
      responses:
        "200":
          description: The document.
          content: {application/yaml: {schema: {type: object}}}
        4XX: {$ref: "#/components/responses/Problem"}
  /:
    get:
      operationId: page
      tags: [operations]
      summary: The page
      description: Its static files are under `/assets/`.
      security: []
      responses:
        "200":
          description: The page.
          content: {text/html: {}}

components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: Needed where the server runs with `-token-file`.}

  parameters:
    id:
      name: id
      in: path
      required: true
      description: A model's id, or a name, which means the newest model of that name.
      schema: {type: string}
    version: {name: version, in: path, required: true, description: The id of a model of that name., schema: {type: string}}
    state: {name: state, in: query, explode: false, schema: {$ref: "#/components/schemas/StateNames"}}
    inputs: {name: inputs, in: query, explode: false, schema: {$ref: "#/components/schemas/InputNames"}}
    next:
      name: next
      in: query
      explode: false
      description: The successor columns of a table of pairs, or `none`.
      schema: {$ref: "#/components/schemas/Strings"}
    columns:
      name: columns
      in: query
      explode: false
      description: Names for a table whose header is missing or wrong.
      schema: {$ref: "#/components/schemas/Strings"}
    time:
      name: time
      in: query
      description: >
        A table's time column, or `none`. Found from names and values if omitted; a model's own counts as a likely name in later data.
        A rising first column may follow indices and labels of runs, and without a header it is the time also if it steps by `dt`.
        A falling time turns the table round only if it is named here, has a sure name or one like `TimeUS`, or holds dates,
        which under a likely name may be Unix times.
      schema: {type: string}
    episode:
      name: episode
      in: query
      description: The column that tells episodes apart, or `none`. Found from names and values if omitted; a model's own counts as a likely name in later data.
      schema: {type: string}
    rows:
      name: rows
      in: query
      description: "`FIRST-LAST`: the data rows to use in each table, from 1, both included. Either end may be left out. Rows with a missing value count; comments and empty rows do not."
      schema: {type: string, example: 101-40575}
    dt: {name: dt, in: query, schema: {$ref: "#/components/schemas/TimeStep"}}
    delimiter: {name: delimiter, in: query, description: Found from the table if omitted., schema: {$ref: "#/components/schemas/Delimiter"}}
    decimal: {name: decimal, in: query, description: "The decimal mark of numbers held as text, in any format. Found from the table if omitted.", schema: {$ref: "#/components/schemas/Decimal"}}
    dates: {name: dates, in: query, description: The order in dates such as 01/02/2024., schema: {$ref: "#/components/schemas/Dates"}}
    header:
      name: header
      in: query
      description: The header's line in a text or a sheet, counted from 1, or `FIRST-LAST` for several that are joined. Found from the table if omitted.
      schema: {type: string, example: 3-4}
    sheet: {name: sheet, in: query, description: "The sheet of a workbook, by its name or its number from 1. Several, with commas between them, are each an episode.", schema: {type: string}}
    variable:
      name: variable
      in: query
      explode: false
      description: The arrays, structs or cell arrays to read from a `.mat` or `.npz` file, or the components of a Modelica result. The elements of a cell or struct array are episodes.
      schema: {$ref: "#/components/schemas/Strings"}
    snapshots: {name: snapshots, in: query, schema: {$ref: "#/components/schemas/Snapshots"}}
    signal: {name: signal, in: query, description: "For a long table, the column that names each row's signal, or `none`.", schema: {type: string}}
    resample: {name: resample, in: query, description: "A time step, `auto` or `none`: put the samples on an even grid.", schema: {type: string}}
    angle_unit: {name: angle_unit, in: query, schema: {$ref: "#/components/schemas/AngleUnit"}}
    angles: {name: angles, in: query, explode: false, schema: {$ref: "#/components/schemas/Angles"}}
    missing:
      name: missing
      in: query
      explode: false
      description: Numbers or words that mean "no measurement", or `none`.
      schema: {$ref: "#/components/schemas/Strings"}
    weights:
      name: weights
      in: query
      description: For `weighted`, the diagonal of `W`, comma-separated; or the whole of it as JSON.
      schema: {type: string}
    estimate: {name: estimate, in: query, schema: {$ref: "#/components/schemas/Estimate"}}
    noise: {name: noise, in: query, content: {application/json: {schema: {$ref: "#/components/schemas/Noise"}}}}
    process_noise: {name: process_noise, in: query, content: {application/json: {schema: {$ref: "#/components/schemas/ProcessNoise"}}}}
    drift: {name: drift, in: query, content: {application/json: {schema: {$ref: "#/components/schemas/Drift"}}}}
    jsonLength:
      name: Inference-Header-Content-Length
      in: header
      description: Where binary tensors follow the JSON, its length in bytes, before any compression. With 0 the body is only the FP64 values of `x0`, for a model that needs no other tensor, and the reply is one step, in binary.
      schema: {type: integer, minimum: 0}

  requestBodies:
    Infer:
      required: true
      content:
        application/json: {schema: {$ref: "#/components/schemas/InferRequest"}}
        application/octet-stream: {schema: {$ref: "#/components/schemas/BinaryTensors"}}

  responses:
    Created:
      description: The model is stored.
      headers:
        Location: {required: true, description: "`/models/ID`, after any `X-Forwarded-Prefix` of the request.", schema: {type: string}}
      content: {application/json: {schema: {$ref: "#/components/schemas/Model"}}}
    FitEvents:
      description: |
        With `Accept: text/event-stream`: `progress` events such as `{"stage": "…", "done": 0.4}`, at least one
        a second once the upload is in, and then one `model` or `problem` event with the JSON of the usual reply.
        `stage` is a label for people, and `done` rises from 0 to 1. A request that is refused before
        its fit starts gets the usual status.
      content: {text/event-stream: {schema: {type: string}}}
    Predicted:
      description: |
        The prediction, even one that diverged. As CSV it has the columns `episode` (for a batch: the
        item, from 0), `t` (or `step`, where the model has no `dt`), the states and, with `interval`,
        `NAME_lower` and `NAME_upper`, which are empty past their reach. A name that a spreadsheet would
        take for a formula gets a leading apostrophe.
      headers:
        Koopd-Model: {description: "With CSV, the model's id.", schema: {type: string}}
        Koopd-Reprojector: {description: "With CSV, the reprojector.", schema: {$ref: "#/components/schemas/Reprojector"}}
        Koopd-Status: {description: "With CSV, `diverged` if any run did.", schema: {$ref: "#/components/schemas/Status"}}
        Koopd-Warning: {description: "With CSV, each of the first eight warnings, quoted.", schema: {type: string}}
      content:
        application/json:
          schema:
            oneOf:
              - $ref: "#/components/schemas/Prediction"
              - type: object
                required: [results]
                properties:
                  results: {type: array, description: In the order of `batch`., items: {$ref: "#/components/schemas/Prediction"}}
        text/csv: {schema: {type: string}}
    Linearized:
      description: The linear system.
      content: {application/json: {schema: {$ref: "#/components/schemas/Linearization"}}}
    Problem:
      description: |
        400 cannot be parsed, or the upload broke off; 401 no token, or a wrong one; 403 a write from another site's page
        (koopd's own passes behind any proxy by its header `Koopd-Page`, which no other site can send);
        404 no such model or route; 405; 408 the body came too slowly; 409 the name that a fit extends passed to
        another model meanwhile; 413 past a limit; 415 an unknown
        `Content-Encoding`; 422 parsed but unusable.
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    TryAgain:
      description: 429 the server is busy; 503 the store is down, the server is stopping, the request ran out of time, or a newer release stored the model.
      headers:
        Retry-After: {required: true, description: In seconds., schema: {type: integer}}
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
    Health:
      description: All is well.
      content:
        application/json:
          schema:
            type: object
            required: [live]
            properties:
              live: {type: boolean}
              ready: {type: boolean}
    InferenceError:
      description: An error, with the status that the other routes would give it.
      content:
        application/json:
          schema:
            type: object
            required: [error]
            properties:
              error: {type: string}
    ModelReady:
      description: The model is loaded.
      content:
        application/json:
          schema:
            type: object
            required: [name, ready]
            properties:
              name: {type: string}
              ready: {type: boolean}
    ModelMetadata:
      description: The tensors that the model takes and gives.
      content:
        application/json:
          schema:
            type: object
            required: [name, versions, platform, inputs, outputs]
            properties:
              name: {type: string}
              versions: {$ref: "#/components/schemas/Strings"}
              platform: {type: string, example: koopd_edmd}
              inputs: {type: array, items: {$ref: "#/components/schemas/TensorSpec"}}
              outputs: {type: array, items: {$ref: "#/components/schemas/TensorSpec"}}
    Inferred:
      description: |
        `states`, of shape `[batch, steps+1, d]`, flat in row-major order. A tensor cannot be ragged:
        where a run diverges all end with it, the shape says so, and `parameters.status` is `diverged`.
      headers:
        Inference-Header-Content-Length: {description: "With a binary output, the length of the JSON.", schema: {type: integer}}
      content:
        application/octet-stream: {schema: {$ref: "#/components/schemas/BinaryTensors"}}
        application/json:
          schema:
            type: object
            required: [model_name, model_version, id, parameters, outputs]
            properties:
              model_name: {type: string}
              model_version: {type: string}
              id: {type: string}
              parameters:
                type: object
                required: [reprojector, status]
                properties:
                  reprojector: {$ref: "#/components/schemas/Reprojector"}
                  status: {$ref: "#/components/schemas/Status"}
                  warnings: {type: string, description: "A line each: the first eight of the runs, and any about an unknown parameter."}
              outputs:
                type: array
                items:
                  type: object
                  required: [name, datatype, shape, data]
                  properties:
                    name: {type: string, enum: [states]}
                    datatype: {type: string, enum: [FP64]}
                    shape: {$ref: "#/components/schemas/Integers"}
                    data: {$ref: "#/components/schemas/Numbers"}

  schemas:
    Strings: {type: array, items: {type: string}}
    Integers: {type: array, items: {type: integer}}
    Numbers: {type: array, items: {type: number, format: double}}
    Matrix: {type: array, description: A list of rows., items: {$ref: "#/components/schemas/Numbers"}}
    Samples:
      description: One row a sample. A single column may be a flat list.
      anyOf: [{$ref: "#/components/schemas/Matrix"}, {$ref: "#/components/schemas/Numbers"}]
    Reading: {type: array, description: "Only with a filter may a number be `null`, for a missing value.", items: {type: number, format: double, nullable: true}}
    Readings:
      description: One row a sample. A single column may be a flat list. For a filter, a number or a whole row may be `null`.
      anyOf:
        - {type: array, items: {type: array, nullable: true, items: {type: number, format: double, nullable: true}}}
        - $ref: "#/components/schemas/Reading"
    Problem:
      type: object
      required: [type, title, status, detail, request_id]
      properties:
        type: {type: string}
        title: {type: string}
        status: {type: integer}
        detail: {type: string, description: "The cause, its place and the remedy."}
        request_id: {type: string}

    # Data
    Table:
      type: string
      format: binary
      description: |
        CSV or one of its relatives, JSON Lines or a JSON list of records, an Excel workbook, a MATLAB `.mat` file,
        NumPy's `.npy` or `.npz`, or Parquet. The format is told by content, whatever the media type.

        * Text: `21.5 °C` needs one unit down its column. Rows that start with `Total`, `Mean`, `Max` or the like are summaries.
          The apostrophe in a name such as `'-x`, which keeps a spreadsheet from running it, is dropped. A vector may be a cell `[1, 2]` or `(1 2)`.
          An Arduino log may have the serial monitor's times, `12:00:00.125 -> `.
        * Excel: a sheet is read as its CSV would be, but with every digit. Times of day and elapsed times, such as `[mm]:ss`, are seconds.
          A formula without a stored value gets a warning.
        * `.mat` and `.npz`: an array of under 10 on every axis is left out beside long ones. A To File array is one wide matrix whose first row rises.
          The objects `timeseries`, `table`, `timetable`, `Dataset` and `SimulationOutput` cannot be read.
        * Parquet from pandas: the column `('pos', 'x')` is `pos x`. An unnamed index is `index`; with several levels they are `run`, `trial`, …,
          and the last is `row` or `time`.
    Tables:
      type: object
      description: Several tables, as `file` or under any other field names. No pair spans two of them.
      properties:
        file: {type: array, items: {$ref: "#/components/schemas/Table"}}
    StateNames:
      type: array
      items: {type: string}
      description: |
        The state's columns in a table, in any letter case; by default the numeric ones with no other role.
        For JSON, the names to use; by default `x1`, `x2`, ... In a query, give names that hold commas as a JSON list.
    InputNames: {type: array, items: {type: string}, description: "The inputs' columns in a table; those of an `iddata` by default, unless this is `none`. For JSON, the names to use; by default `u1`, `u2`, ..."}
    TimeStep: {type: number, minimum: 0, exclusiveMinimum: true, description: "The time between samples, where no time column gives it. It overrules a scalar in a `.mat` or `.npz` file."}
    Delimiter: {type: string, enum: [comma, semicolon, tab, pipe, space]}
    Decimal: {type: string, enum: [point, comma]}
    Dates: {type: string, enum: [dmy, mdy]}
    Snapshots:
      type: string
      enum: [rows, columns, episodes]
      description: Whether a sample is a row (the default) or a column of the data, in any format. With `columns`, a text's first column of words gives the names. With `episodes`, the arrays of a `.mat`, `.npy` or `.npz` file are runs × samples × states.
    AngleUnit: {type: string, enum: [rad, deg], description: "The unit of `angles` whose values do not show it, such as a heading that is already unwrapped."}
    Angles: {type: array, items: {type: string}, description: "States or inputs that wrap, at 2π or 360 as their values show, or `none`. Whole turns are added so that no step is over half a turn, from each run's first logged value."}
    Resample:
      description: Put the samples on an even grid with this time step.
      oneOf: [{type: number, minimum: 0, exclusiveMinimum: true}, {type: string, enum: [auto, none]}]
    Missing: {type: array, items: {oneOf: [{type: number}, {type: string}]}, description: Values that mean "no measurement".}
    Trajectories:
      type: array
      description: >
        Each is a run. `t` ends episodes as a time column does. Without feedthrough, `u` may lack its last row.
        A JSON body is held in memory, so send large data as a table.
      items:
        type: object
        additionalProperties: false
        required: [x]
        properties:
          x: {$ref: "#/components/schemas/Readings"}
          u: {$ref: "#/components/schemas/Readings"}
          t: {$ref: "#/components/schemas/Numbers"}
    Pairs:
      type: object
      description: States `x`, their successors `y`, and the inputs `u` in between.
      additionalProperties: false
      required: [x, y]
      properties:
        x: {$ref: "#/components/schemas/Samples"}
        y: {$ref: "#/components/schemas/Samples"}
        u: {$ref: "#/components/schemas/Samples"}
    Format:
      type: object
      description: How a table is written. Delimited text has no `type`, and always `encoding`, `delimiter`, `decimal` and `data_line`.
      properties:
        type: {type: string, enum: [records, xlsx, mat, npy, npz, parquet]}
        part: {type: string, description: The sheets or the variables that were read.}
        gzip: {type: boolean}
        encoding: {type: string, example: windows-1252}
        delimiter: {$ref: "#/components/schemas/Delimiter"}
        decimal: {$ref: "#/components/schemas/Decimal"}
        dates: {$ref: "#/components/schemas/Dates"}
        header_line: {type: integer}
        units_line: {type: integer}
        data_line: {type: integer}
    Tallies:
      type: array
      items:
        type: object
        required: [reason, count, first]
        properties:
          reason: {type: string, enum: [missing_value, repeated_header, total, empty_row, new_episode, time_gap, time_backwards, time_repeated, title, short_episode]}
          count: {type: integer}
          first: {type: array, items: {type: string}, description: The first 5 places.}
    DataReport:
      type: object
      description: How the data was read. `dropped` counts rows that were not used, and `cuts` the places inside a file or trajectory where an episode began.
      required: [rows, episodes]
      properties:
        rows: {type: integer, description: "The rows that were used, or the samples on the grid."}
        episodes: {type: integer}
        columns:
          type: object
          description: The role of each column of a table, for up to 4,096 columns of a role and 100 ignored ones.
          required: [state]
          properties:
            state: {$ref: "#/components/schemas/Strings"}
            inputs: {$ref: "#/components/schemas/Strings"}
            next: {$ref: "#/components/schemas/Strings"}
            time: {type: string}
            episode: {type: string}
            units:
              type: object
              additionalProperties: {type: string}
              description: >
                Of the time and the first 100 states and inputs, from a row of units, the cells or a name such as `u [V]`. A column
                is there by its name above, and also by the model's name for it, where the request spelled that otherwise.
                Later data in another unit is refused, or only warned of where the model's unit stood in a name.
            grid:
              type: object
              description: The shape, where the states are the items of 2-D arrays. Several arrays of one shape follow one another along the slower axis.
              required: [rows, columns, column_major]
              properties:
                rows: {type: integer}
                columns: {type: integer}
                column_major: {type: boolean, description: "The states go down each column in turn, as in MATLAB."}
            ignored:
              type: array
              items:
                type: object
                required: [name, reason]
                properties:
                  name: {type: string}
                  reason: {type: string}
        files:
          type: array
          description: The first 20 tables.
          items:
            type: object
            required: [rows, format]
            properties:
              name: {type: string}
              rows: {type: integer}
              reversed: {type: boolean, description: "The newest row came first, so the table was turned round."}
              format: {$ref: "#/components/schemas/Format"}
        repairs:
          type: object
          description: What was done to the samples. A model does the same to later data, unless the request says otherwise.
          properties:
            resample: {type: number, description: The step of the grid.}
            aligned_inputs: {type: boolean, description: "Resampling filtered the inputs as it did the states, to keep the feedthrough."}
            signal: {type: string}
            angles:
              type: array
              items:
                type: object
                required: [name]
                properties:
                  name: {type: string}
                  period: {type: number, description: 2π or 360. Absent if the angle never wrapped.}
            missing: {$ref: "#/components/schemas/Strings"}
            minutes_seconds: {type: boolean, description: "Times such as 01:30 are minutes and seconds."}
        dropped: {$ref: "#/components/schemas/Tallies"}
        cuts: {$ref: "#/components/schemas/Tallies"}
    Preview:
      type: object
      required: [format, columns, warnings]
      properties:
        format: {$ref: "#/components/schemas/Format"}
        columns:
          type: array
          items:
            type: object
            required: [name, kind, role, samples]
            properties:
              name: {type: string}
              kind: {type: string, enum: [number, time, text, boolean, empty]}
              role: {type: string, enum: [state, input, next, time, episode, ignored]}
              reason: {type: string, description: Why it is ignored.}
              samples: {type: array, items: {type: string}, description: Its first cells.}
        more_columns: {type: integer, description: "How many columns follow the first 4,096, which are listed."}
        dt: {type: number}
        warnings: {$ref: "#/components/schemas/Strings"}
    Outline:
      type: object
      description: The rows that a fit would use, end to end, in at most 2,048 buckets; fewer where there are over 32 columns.
      required: [stride, state, inputs, data, warnings]
      properties:
        stride: {type: integer, description: The rows in a bucket. The last may have fewer.}
        state: {$ref: "#/components/schemas/Envelopes"}
        inputs: {$ref: "#/components/schemas/Envelopes"}
        dt: {type: number}
        data: {$ref: "#/components/schemas/DataReport"}
        warnings: {$ref: "#/components/schemas/Strings"}
    Envelopes:
      type: array
      description: Each column's least and greatest value in each bucket. Of more than 256 columns, 256 are taken, evenly spaced.
      items:
        type: object
        required: [name, lower, upper]
        properties:
          name: {type: string}
          lower: {$ref: "#/components/schemas/Numbers"}
          upper: {$ref: "#/components/schemas/Numbers"}

    # Fitting
    Name: {type: string, maxLength: 256, description: "Usable wherever an id is, escaped as any path segment; it means the newest model of that name. It is case-sensitive, and cannot hold a control character, look like an id, or be `.`, `..` or `import`."}
    Degree: {type: integer, minimum: 1, description: "Short for one `monomial` block. With neither this nor `dictionary`, the service chooses."}
    Control: {type: string, enum: [linear, bilinear], description: "`z⁺ = Kz + Bu`, or `z⁺ = Kz + Σ uᵢBᵢz`."}
    Feedthrough: {type: boolean, description: "`u[k]` drives the step from `k` to `k+1`; if true, `u[k+1]` does too."}
    Refine:
      type: boolean
      description: >
        Also try models that are tuned on free runs. By default true if the fit chooses the dictionary, but false if a `ridge`
        above 0 is given, which tuning would undo. With a `neural` block, or in extending a refined model, it is by default true.
    DeadTime:
      type: array
      items: {type: integer, minimum: 0, maximum: 1000}
      description: >
        For each input, the samples before it acts. `delays` includes the longest, and by default equals it. `delays=auto` looks for
        dead times of up to 200 unless they are given, so `dead_time=0` (a 0 for each input) turns that search off.
    MaxDelays:
      type: integer
      minimum: 0
      description: >
        The most history that `delays=auto` may ask of a prediction, dead times included. By default that is 30 samples
        beyond the dead times, with a warning where more would clearly help.
    FitHorizon: {type: integer, minimum: 1, maximum: 1000000, description: "How many steps ahead the model will be used. Candidates are trained and scored for runs of that length, and by default for short and long runs alike."}
    Effort: {type: number, minimum: 0, exclusiveMinimum: true, maximum: 100, default: 1, description: "Multiplies the fit's budget, which counts work and not time, so the same data gives the same model."}
    Ridge: {type: number, minimum: 0, description: "Relative to each regressor's RMS. By default 0 where the dictionary is given, and else chosen."}
    Reprojector:
      type: string
      enum: [none, coordinate, euclidean, weighted, geometric]
      description: |
        How an advanced lifted state `z⁺` becomes the next state. `none` stays in the lifted space;
        `coordinate` reads the state off `z⁺`; the others find `argmin ‖z⁺ − Ψ(x)‖_W`, with `W = I`,
        the caller's `weights`, or the inverse covariance of the fit's residuals. A prediction defaults to the model's.
        A state that is no observable is read from the first ratio of monomials whose denominator cannot vanish in the
        range of the data, or else from the least-squares blend of all.
    DefaultReprojector:
      type: string
      enum: [auto, none, coordinate, euclidean, geometric]
      description: The model's default. `auto`, as when omitted, chooses on held-out data. With `extends`, an omitted one is that of the largest model.
    Extends: {type: array, items: {type: string}, description: "Ids or names of models with one dictionary. Their data, and any in this request, are fitted as one new model."}
    Bounds:
      type: object
      description: |
        A box that reprojection stays in. A missing list or a `null` entry leaves that side open.
        A fit without `bounds`, `degree` or `dictionary` bounds a state that saturates, and warns; `{}` turns that off.
      additionalProperties: false
      properties:
        lower: {type: array, items: {type: number, nullable: true}}
        upper: {type: array, items: {type: number, nullable: true}}
    Dictionary:
      type: array
      items:
        type: object
        description: >
          A block of observables; one that comes twice counts once. A field that its type does not use is an error. A `neural` block has learned units
          `tanh(weights·variables + biases)`, in the data's units: give only `count`, and the fit trains them. It brings
          the constant and the states with it.
        additionalProperties: false
        required: [type]
        properties:
          type: {type: string, enum: [monomial, expression, rbf, fourier, neural]}
          delayed: {type: boolean, description: "`monomial`, `rbf`, `fourier`: span the delayed samples too, which otherwise enter linearly."}
          degree: {type: integer, description: "`monomial`: all up to this degree, which is at most 64, by rising degree."}
          exclude: {type: array, items: {type: string}, description: "`monomial`: those to leave out.", example: [x, x^2*y, "1"]}
          terms:
            type: array
            items: {type: string}
            description: "`expression`: of numbers, variables, `+ - * / ^`, and `sin cos tan tanh exp log sqrt abs`. `pi` is known, `x[-1]` is a delayed sample, and a name that is no identifier goes in backquotes."
            example: [x, sin(x), v*cos(x)]
          count: {type: integer, description: "`rbf`, `fourier`, `neural`: how many; at most 256 units."}
          width:
            description: "`rbf`, `fourier`: a length in the data's units, for all variables or for each. By default their standard deviation, times twice the centres' spacing for `rbf` and times `√d` for `fourier`."
            anyOf: [{type: number}, {$ref: "#/components/schemas/Numbers"}]
          seed: {type: integer, format: int64, description: "`rbf`, `fourier`, `neural`."}
          centers: {type: array, items: {$ref: "#/components/schemas/Numbers"}, description: "`rbf`: in place of `count`."}
          kernel: {type: string, enum: [gaussian, thin_plate], description: "`rbf`: `gaussian` by default."}
          variables: {type: array, items: {type: string}, description: "`neural`: what the units read."}
          weights: {type: array, items: {$ref: "#/components/schemas/Numbers"}, description: "`neural`: a row for each unit."}
          biases: {type: array, items: {type: number, format: double}, description: "`neural`: one for each unit."}
    FitRequest:
      type: object
      description: Holds `trajectories` or `pairs`; with `extends`, neither is needed.
      additionalProperties: false
      properties:
        trajectories: {$ref: "#/components/schemas/Trajectories"}
        pairs: {$ref: "#/components/schemas/Pairs"}
        name: {$ref: "#/components/schemas/Name"}
        state: {$ref: "#/components/schemas/StateNames"}
        inputs: {$ref: "#/components/schemas/InputNames"}
        dt: {$ref: "#/components/schemas/TimeStep"}
        snapshots: {$ref: "#/components/schemas/Snapshots"}
        resample: {$ref: "#/components/schemas/Resample"}
        angles: {$ref: "#/components/schemas/Angles"}
        angle_unit: {$ref: "#/components/schemas/AngleUnit"}
        missing: {$ref: "#/components/schemas/Missing"}
        degree: {$ref: "#/components/schemas/Degree"}
        dictionary: {$ref: "#/components/schemas/Dictionary"}
        delays:
          description: Past samples of state and inputs that the model sees; 0 by default.
          oneOf: [{type: integer, minimum: 0}, {type: string, enum: [auto]}]
        control: {$ref: "#/components/schemas/Control"}
        feedthrough:
          description: False by default. `auto` chooses on held-out data.
          oneOf: [{$ref: "#/components/schemas/Feedthrough"}, {type: string, enum: [auto]}]
        max_delays: {$ref: "#/components/schemas/MaxDelays"}
        dead_time: {$ref: "#/components/schemas/DeadTime"}
        horizon: {$ref: "#/components/schemas/FitHorizon"}
        disturbances:
          description: >
            Inputs that are measured but cannot be set, such as the weather. Those that `inputs` does not list come after it.
            `none` drops those of `extends`.
          oneOf: [{$ref: "#/components/schemas/Strings"}, {type: string}]
        integrators:
          description: >
            States on whose level no change depends, such as a position. By default a fit that chooses its dictionary looks
            for some, and tries a model in increments; `none` forbids both.
          oneOf: [{$ref: "#/components/schemas/Strings"}, {type: string}]
        refine: {$ref: "#/components/schemas/Refine"}
        effort: {$ref: "#/components/schemas/Effort"}
        rank:
          description: >
            Fit in so many POD coordinates of the states, or fewer if the data varies in fewer directions. `auto` chooses on held-out data, and is the default where
            the fit cannot be done in the states; `none` keeps the states themselves. A fit that chooses its dictionary in
            over 32 states warns if `auto` would cut its score by 30% or more.
          oneOf: [{type: integer, minimum: 1, maximum: 256}, {type: string, enum: [auto, none]}]
        ridge: {$ref: "#/components/schemas/Ridge"}
        reprojector: {$ref: "#/components/schemas/DefaultReprojector"}
        bounds: {$ref: "#/components/schemas/Bounds"}
        extends: {$ref: "#/components/schemas/Extends"}
      example:
        name: decay
        dt: 0.1
        degree: 1
        trajectories: [{x: [[8], [4], [2], [1], [0.5]]}]
    Model:
      type: object
      required: [id, name, created, state, inputs, delays, feedthrough, ridge, pairs, dictionary, observables,
        reprojector, reprojectors, data, fit, validation, warnings]
      properties:
        id: {type: string}
        name: {type: string, description: Empty if it has none.}
        created: {type: string, format: date-time}
        state: {$ref: "#/components/schemas/Strings"}
        inputs: {$ref: "#/components/schemas/Strings"}
        rank: {type: integer, description: The number of POD coordinates. Absent if the model is fitted in its states.}
        pod: {$ref: "#/components/schemas/POD"}
        abridged:
          type: boolean
          description: >
            `range` and `example` are absent, which happens only to a model with a `rank`. In the list that is so past 256
            states, and `state` has only the first 256; in the reply to a fit or an import, past 10,000.
        dt: {type: number, description: "Rounded to the digits that the times support. Absent where the time step is unknown."}
        delays: {type: integer}
        dead_time: {type: array, items: {type: integer}, description: "For each input, the samples before it acts. `delays` counts the longest too."}
        disturbances: {type: array, items: {type: string}, description: "The inputs that a plan does not set."}
        integrators: {type: array, items: {type: string}, description: "The states on whose level no change depends. An angle among them may enter by its sine and cosine."}
        increments: {type: boolean, description: "Changes follow from earlier changes alone, so the model holds at any level. Absent if false."}
        lag_spacing: {type: integer, description: "The delayed samples are averaged in blocks of this length. Absent if each has its own weight."}
        horizon: {$ref: "#/components/schemas/FitHorizon"}
        refined: {type: boolean, description: "The states' rows of `K` are tuned on free runs, and are not the regression's. Absent if false."}
        control: {$ref: "#/components/schemas/Control"}
        feedthrough: {$ref: "#/components/schemas/Feedthrough"}
        ridge: {type: number}
        bounds: {$ref: "#/components/schemas/Bounds"}
        pairs: {type: integer, format: int64, description: The pairs of samples it was fitted on.}
        dictionary: {$ref: "#/components/schemas/Dictionary"}
        observables: {$ref: "#/components/schemas/Strings"}
        reprojector: {$ref: "#/components/schemas/Reprojector"}
        reprojectors: {type: array, description: Those that this model can use., items: {$ref: "#/components/schemas/Reprojector"}}
        extends: {$ref: "#/components/schemas/Strings"}
        range: {$ref: "#/components/schemas/Range"}
        input_range: {$ref: "#/components/schemas/Range"}
        example: {$ref: "#/components/schemas/Start"}
        data: {$ref: "#/components/schemas/DataReport"}
        fit:
          type: object
          description: The least-squares problem, with regressors of unit RMS.
          required: [regressors, rank, condition]
          properties:
            regressors: {type: integer}
            rank: {type: integer}
            condition: {type: number}
        validation: {$ref: "#/components/schemas/Validation"}
        excitation: {type: array, items: {type: string}, description: "Those warnings that say what the log could not show of the inputs. `linearize` and `control` repeat them."}
        warnings: {$ref: "#/components/schemas/Strings"}
    Range:
      type: object
      description: The box around the training states or, as `input_range`, inputs.
      required: [lower, upper]
      properties:
        lower: {$ref: "#/components/schemas/Numbers"}
        upper: {$ref: "#/components/schemas/Numbers"}
    POD:
      type: object
      description: >
        The coordinates of a model with a `rank`, over which its dictionary and its matrices are. All are scored against one spread.
        The modes are exact to rounding if the data's rank is at most 8 higher; otherwise their iteration stops after 8 passes, or once one recovers under 0.5% of the
        remaining variance. A run warns if `x0` is three times as far from the modes as any training sample, and over 1% of the data's spread.
      required: [variance_kept, variance, coordinates, states]
      properties:
        variance_kept: {type: number, description: The share of the states' variance that is within the coordinates.}
        variance: {type: array, items: {type: number}, description: "The share of each mode, going on a little past the rank."}
        coordinates: {$ref: "#/components/schemas/Strings"}
        states: {type: integer}
        ranks:
          type: array
          description: Those that `auto` tried, each with the held-out error of a short search, unless that diverged.
          items:
            type: object
            required: [rank]
            properties:
              rank: {type: integer}
              score: {type: number}
              chosen: {type: boolean}
    Picked:
      type: array
      description: The states to return, in this order. The default is all. In an evaluation it narrows only the traces.
      items: {type: string}
    Validation:
      type: object
      description: |
        How the open options were chosen. A score is the geometric mean, over `horizons`, of the held-out
        RMSE in units of each state's spread.
      required: [note, held_out]
      properties:
        note: {type: string, description: "What was chosen and why, in plain words."}
        held_out: {type: integer, description: Pairs that were held out; 0 if there were too few.}
        folds: {type: integer}
        tried: {type: integer, description: "How many candidates were scored. `candidates` lists, best first, all those with the chosen dictionary and control form, and the best of every other."}
        horizons: {$ref: "#/components/schemas/Integers"}
        swings: {type: number, description: "How often a state rises or falls in the log. The fewer, the larger the handicaps."}
        score: {type: number, description: That of the chosen candidate.}
        by_state: {type: array, items: {type: number}, description: "`score` shared out among the states, or among the POD coordinates, so that it is their RMS."}
        last: {type: number, description: The chosen candidate's score on the last fold in time.}
        persistence: {type: number, description: That of just repeating the last sample.}
        linear: {type: number, description: That of the best plain linear model.}
        candidates:
          type: array
          items:
            type: object
            required: [delays, ridge, reprojector, observables]
            properties:
              degree: {type: integer, description: Absent for the caller's dictionary.}
              delays: {type: integer}
              delayed: {type: boolean}
              dead_time: {$ref: "#/components/schemas/Integers"}
              feedthrough: {type: boolean}
              integrators: {$ref: "#/components/schemas/Strings"}
              increments: {type: boolean}
              lag_spacing: {type: integer}
              periodic: {type: boolean, description: The angles enter by their sines and cosines.}
              regressors: {type: integer, description: "The free coefficients of each state, without learned units."}
              folds: {type: array, items: {type: number}, description: "The score on each fold, with the data's rounding added. Scores below 1e-8 tie where the data cannot determine the model, as on a single orbit."}
              handicap: {type: number, description: "Multiplies the geometric mean of `folds`. Of the rows that are neither `barred` nor `diverged`, the lowest product is chosen."}
              smooths: {type: boolean, description: "From estimated starts, it follows held-out runs to within their noise."}
              drift: {type: number, description: "The factor in `handicap` that comes from long runs of the final model. Absent if none were made."}
              barred: {type: boolean, description: The request's options rule it out.}
              units: {type: integer, description: "Learned units, of all members together. Beside a long memory they read only the newest samples."}
              refined: {type: boolean}
              control: {$ref: "#/components/schemas/Control"}
              ridge: {type: number}
              reprojector: {$ref: "#/components/schemas/Reprojector"}
              observables: {type: integer}
              score: {type: number, description: Absent if it diverged.}
              diverged: {type: boolean}
              chosen: {type: boolean}

    # Predicting
    X0: {type: array, items: {type: number, format: double, nullable: true}, description: "The state to start from. With `estimate` it is a reading, which may be absent or hold `null`."}
    Steps: {type: integer, minimum: 0, description: "The horizon. It follows from `u` where there is one, and is 1 otherwise."}
    Interval:
      type: number
      minimum: 0
      exclusiveMinimum: true
      maximum: 1
      exclusiveMaximum: true
      description: "A coverage such as 0.9: adds `lower` and `upper`, from the held-out errors, as far as those reach. With `estimate` they include its uncertainty."
    ReplyFormat: {type: string, enum: [json, csv], description: "By default JSON, unless `Accept` prefers `text/csv`."}
    Weights:
      description: For `weighted`, `N` diagonal entries or a symmetric positive semi-definite `N×N` matrix, in the order of `observables`.
      anyOf: [{$ref: "#/components/schemas/Numbers"}, {$ref: "#/components/schemas/Matrix"}]
    Inputs:
      description: A row a step, row 0 at the time of `x0`; one more row with feedthrough. A single input may be a flat list.
      anyOf: [{$ref: "#/components/schemas/Matrix"}, {$ref: "#/components/schemas/Numbers"}]
    History:
      type: object
      description: The samples before `x0`, oldest first. A model with delays needs so many, and ignores older ones. `estimate` takes any number; with too few, it warns that the plant is taken to have rested before them.
      additionalProperties: false
      properties:
        x: {$ref: "#/components/schemas/Readings"}
        u: {$ref: "#/components/schemas/Readings"}
    Start:
      type: object
      description: Where a run begins. A model's `example` is one from its training data.
      additionalProperties: false
      properties:
        x0: {$ref: "#/components/schemas/X0"}
        u: {$ref: "#/components/schemas/Inputs"}
        history: {$ref: "#/components/schemas/History"}
    Batch: {type: array, minItems: 1, description: "In place of `x0`, `u` and `history`.", items: {$ref: "#/components/schemas/Start"}}
    PredictRequest:
      type: object
      additionalProperties: false
      properties:
        x0: {$ref: "#/components/schemas/X0"}
        steps: {$ref: "#/components/schemas/Steps"}
        reprojector: {$ref: "#/components/schemas/Reprojector"}
        weights: {$ref: "#/components/schemas/Weights"}
        u: {$ref: "#/components/schemas/Inputs"}
        history: {$ref: "#/components/schemas/History"}
        interval: {$ref: "#/components/schemas/Interval"}
        states: {$ref: "#/components/schemas/Picked"}
        batch: {$ref: "#/components/schemas/Batch"}
        format: {$ref: "#/components/schemas/ReplyFormat"}
        estimate: {$ref: "#/components/schemas/Estimate"}
        noise: {$ref: "#/components/schemas/Noise"}
        process_noise: {$ref: "#/components/schemas/ProcessNoise"}
        drift: {$ref: "#/components/schemas/Drift"}
      example: {x0: [1, 0], steps: 1000, reprojector: geometric}
    Status: {type: string, enum: [ok, diverged]}
    Solver:
      type: object
      description: The Newton solves. All are 0 for `none` and `coordinate`.
      required: [solves, iterations, unconverged]
      properties:
        solves: {type: integer}
        iterations: {type: integer}
        unconverged: {type: integer}
    Prediction:
      type: object
      description: |
        `states` starts with `x0`, or its estimate, and has `steps + 1` rows; if the run diverged, it has those before it did.
        `lower` and `upper` are laid out alike, and may be shorter.
      required: [model, reprojector, state, status, states, solver, warnings]
      properties:
        model: {type: string, description: The model's id.}
        reprojector: {$ref: "#/components/schemas/Reprojector"}
        state: {$ref: "#/components/schemas/Strings"}
        dt: {type: number}
        status: {$ref: "#/components/schemas/Status"}
        states: {$ref: "#/components/schemas/Matrix"}
        lower: {$ref: "#/components/schemas/Matrix"}
        upper: {$ref: "#/components/schemas/Matrix"}
        disturbance: {$ref: "#/components/schemas/Disturbance"}
        solver: {$ref: "#/components/schemas/Solver"}
        warnings:
          type: array
          items: {type: string}
          description: Leaving the range of the training data, or a solve that did not converge, with the first step at which it happened.

    # Control
    InputRow:
      description: A value for each input, as a list or a matrix of one row. A single input may be a number.
      anyOf: [{$ref: "#/components/schemas/Numbers"}, {$ref: "#/components/schemas/Matrix"}, {type: number}]
    Equilibrium: {type: boolean, description: "First move to the steady state for `u` that is near `x0`. It need not be stable; if there is none, the reply is 422. With the reprojector `none` it is the observables that are steady, so a prediction from the reply's `x0` only approaches it."}
    LinearizeRequest:
      type: object
      description: "`history` is by default `x0` and `u`, held. With `equilibrium` it is ignored."
      additionalProperties: false
      properties:
        x0: {$ref: "#/components/schemas/X0"}
        u: {$ref: "#/components/schemas/InputRow"}
        history: {$ref: "#/components/schemas/History"}
        equilibrium: {$ref: "#/components/schemas/Equilibrium"}
        reprojector: {$ref: "#/components/schemas/Reprojector"}
        weights: {$ref: "#/components/schemas/Weights"}
      example: {x0: [0.4], u: [0.3], equilibrium: true}
    Linearization:
      type: object
      description: The discrete system `s⁺ = As + Bu`, `x = Cs + Du`, in deviations from the run through `x0` under `u`.
      required: [model, reprojector, state, inputs, x0, u, A, B, C, D, variables, poles, stable, warnings]
      properties:
        model: {type: string, description: The model's id.}
        reprojector: {$ref: "#/components/schemas/Reprojector"}
        state: {$ref: "#/components/schemas/Strings"}
        inputs: {$ref: "#/components/schemas/Strings"}
        dt: {type: number}
        x0: {$ref: "#/components/schemas/Numbers"}
        u: {$ref: "#/components/schemas/Numbers"}
        A: {$ref: "#/components/schemas/Matrix"}
        B: {$ref: "#/components/schemas/Matrix"}
        C: {$ref: "#/components/schemas/Matrix"}
        D: {$ref: "#/components/schemas/Matrix"}
        variables: {type: array, items: {type: string}, description: "The entries of `s`: the states, then delayed samples such as `u[-1]`, and with the reprojector `none` the other observables but the constant. With feedthrough, the present input's direct effect is subtracted from each."}
        poles: {$ref: "#/components/schemas/Poles"}
        stable: {type: boolean, description: "Every pole is inside the unit circle, and can be told from 1."}
        gain: {type: array, items: {$ref: "#/components/schemas/Numbers"}, description: "The steady-state gain, a row for each state. Absent without inputs, or where an input drives a pole that cannot be told from 1."}
        gain_error: {type: array, items: {$ref: "#/components/schemas/Numbers"}, description: "The standard error of each entry of `gain`. Absent for a model from release 02ded8c or before, until it is fitted anew, and for one from too few rows to hold any out."}
        warnings: {$ref: "#/components/schemas/Strings"}
    Poles:
      type: array
      description: The eigenvalues of `A`, by falling modulus.
      items:
        type: object
        required: [re, im, damping, frequency, time_constant]
        properties:
          re: {type: number}
          im: {type: number}
          damping: {type: number, description: "The damping ratio: negative if the mode grows, unless it cannot be told from 1, and 1 for a pole at 0."}
          frequency: {type: number, description: "Of the oscillation, in cycles per unit of time, or per step without `dt`."}
          time_constant: {type: number, nullable: true, description: "In which the mode falls to 1/e, in the unit of time, or in steps without `dt`. `null` unless it decays, or if the pole cannot be told from 1."}
    Gains:
      type: object
      required: [model, state, inputs, x0, u, steady, stable, channels, poles, warnings]
      properties:
        model: {type: string, description: The model's id.}
        dt: {type: number}
        state: {$ref: "#/components/schemas/Strings"}
        inputs: {$ref: "#/components/schemas/Strings"}
        x0: {$ref: "#/components/schemas/Numbers"}
        u: {$ref: "#/components/schemas/Numbers"}
        steady: {type: boolean, description: "`x0` is the steady state for `u`. Where there is none within a tenth of the data's range, `x0` is the data's mean."}
        stable: {type: boolean, description: As in a Linearization.}
        channels:
          type: array
          description: >
            For each state in turn, an entry for each input. The times are those of the first-order lag with dead time that
            meets the linearization's step response at 28% and 63% of the gain (Smith's method), in the unit of time, or in steps without `dt`.
            They are `null` where the gain is within two errors of 0, or the response overshoots or first moves the wrong way by 30% of it, or takes too long to follow.
            The dead time is then the model's own, if it has one.
          items:
            type: object
            required: [state, input, gain, gain_error, time_constant, dead_time]
            properties:
              state: {type: string}
              input: {type: string}
              gain: {type: number, nullable: true, description: "`null` where a Linearization has none, or the input never moved in the training data."}
              gain_error: {type: number, nullable: true, description: Its standard error.}
              time_constant: {type: number, nullable: true}
              dead_time: {type: number, nullable: true}
        poles: {$ref: "#/components/schemas/Poles"}
        warnings: {$ref: "#/components/schemas/Strings"}
    Holdout:
      type: object
      description: >
        Free runs over the held-out data, each by the chosen form as fitted without that fold, and by the search's best linear
        regression; `persistence` is the error of holding each run's start. A run has at most the fit's `horizon` and 1,024 steps, and fewer with many states.
      required: [model, windows, steps, horizon, diverged, linear_diverged, outputs, inputs, runs, warnings]
      properties:
        model: {type: string, description: The model's id.}
        dt: {type: number}
        windows: {type: integer, description: The runs that the errors cover.}
        steps: {type: integer, description: "Their steps together: up to about 8,192, from across the data."}
        horizon: {type: integer, description: The steps of the longest.}
        diverged: {type: integer, description: The runs in which the model went over ten widths of the data beyond it.}
        linear_diverged: {type: integer}
        outputs:
          type: array
          description: The states. Of more than 32, the one that moves most in each sixth of the list, and the two that fit worst.
          items:
            type: object
            required: [name, rmse, fit, linear_rmse, linear_fit, persistence_rmse, persistence_fit]
            properties:
              name: {type: string}
              unit: {type: string}
              rmse: {$ref: "#/components/schemas/HeldOutError"}
              fit: {$ref: "#/components/schemas/HeldOutFit"}
              linear_rmse: {$ref: "#/components/schemas/HeldOutError"}
              linear_fit: {$ref: "#/components/schemas/HeldOutFit"}
              persistence_rmse: {$ref: "#/components/schemas/HeldOutError"}
              persistence_fit: {$ref: "#/components/schemas/HeldOutFit"}
        inputs: {$ref: "#/components/schemas/Strings"}
        runs:
          type: array
          description: The latest windows, in up to 2,048 steps. Rows begin with the start, and have a column for each of `outputs` or `inputs`. A prediction ends early if it diverged.
          items:
            type: object
            required: [measured, predicted]
            properties:
              measured: {$ref: "#/components/schemas/Matrix"}
              predicted: {$ref: "#/components/schemas/Matrix"}
              linear: {$ref: "#/components/schemas/Matrix"}
              u: {$ref: "#/components/schemas/Matrix"}
        field:
          type: object
          description: Where `outputs` lacks some states, the errors of all together, and their values at the last predicted sample.
          required: [rmse, fit, linear_rmse, linear_fit, persistence_rmse, persistence_fit, measured, predicted]
          properties:
            rmse: {$ref: "#/components/schemas/HeldOutError"}
            fit: {$ref: "#/components/schemas/HeldOutFit"}
            linear_rmse: {$ref: "#/components/schemas/HeldOutError"}
            linear_fit: {$ref: "#/components/schemas/HeldOutFit"}
            persistence_rmse: {$ref: "#/components/schemas/HeldOutError"}
            persistence_fit: {$ref: "#/components/schemas/HeldOutFit"}
            measured: {$ref: "#/components/schemas/Numbers"}
            predicted: {$ref: "#/components/schemas/Numbers"}
        warnings: {$ref: "#/components/schemas/Strings"}
    HeldOutError: {type: number, nullable: true, description: "The RMSE in the data's units. `null` if a run diverged, or there is no such model."}
    HeldOutFit: {type: number, nullable: true, description: "100 × (1 − the RMSE over the measurement's standard deviation). That of an angle counts as at most a turn over √12. `null` where either is missing or the measurement is constant."}
    PlanHorizon: {type: integer, minimum: 1, maximum: 10000, description: The steps to plan.}
    References:
      type: object
      description: By state or input, a number or a list with one for each step. The default is 0.
      additionalProperties: {anyOf: [{type: number}, {$ref: "#/components/schemas/Numbers"}]}
    Costs: {type: object, additionalProperties: {type: number, minimum: 0}, description: "By state or input, the weight of its squared distance from the reference, summed over the planned inputs and the states that they lead to, in your units. `x0` has no cost and no limit. The default is 0, but something must have a cost."}
    TerminalCosts: {type: object, additionalProperties: {type: number, minimum: 0}, description: "By state, a further weight on the last step."}
    Limits:
      type: object
      description: >
        By state or input, `[lower, upper]`, each a number or a list with one for each step, and null where it is open.
        Those of inputs are hard, and by default their range in the training data. Those of states are met wherever they
        can be, to 1e-6 of their standard deviation, unless `limit_cost` makes them soft.
      additionalProperties:
        type: array
        minItems: 2
        maxItems: 2
        items:
          anyOf: [{type: number, nullable: true}, {type: array, items: {type: number, nullable: true}}]
    LimitCosts: {type: object, additionalProperties: {type: number, minimum: 0}, description: "By state, makes its limits soft, with this weight on the squared excess."}
    LinearCosts:
      type: object
      description: By state or input, the price of a unit, as a number or a list with one for each step. It may be negative.
      additionalProperties: {anyOf: [{type: number}, {$ref: "#/components/schemas/Numbers"}]}
    Known:
      type: object
      description: >
        By input, a number or a list with one for each step, which the plan does not move. It can have no cost and no rate limit. A model's `disturbances` are
        held at their last value unless given here.
      additionalProperties: {anyOf: [{type: number}, {$ref: "#/components/schemas/Numbers"}]}
    Moves: {type: array, minItems: 1, items: {type: integer, minimum: 1}, description: "The lengths of the blocks of steps over which inputs are held. They add up to at most the horizon, and the last lasts to it."}
    RateCosts: {type: object, additionalProperties: {type: number, minimum: 0}, description: "By input, the weight of its squared change in a step."}
    RateLimits:
      type: object
      description: By input, the most that it may change in a step, or `[most down, most up]`.
      additionalProperties:
        anyOf: [{type: number, minimum: 0}, {type: array, minItems: 2, maxItems: 2, items: {type: number, minimum: 0}}]
    Offset: {type: boolean, description: "Add the model's mean one-step error over `history` and `x0` to every step. `history` needs `delays + 1` rows. Refused with `estimate`."}
    ControlRequest:
      type: object
      description: >
        `previous_u` is the input last applied, by default the last of `history`; with neither, the first change is free. `guess` is a plan to start from, such as
        the last reply's `u` less its first row; its last row is held. By default it is `previous_u`, or else the mean training input.
        Without it, a plan that ends over 2% of a turn from an angle's reference is also started from square waves of 1 to 6 pushes,
        on the first two inputs that it chooses.
      additionalProperties: false
      properties:
        x0: {$ref: "#/components/schemas/X0"}
        history: {$ref: "#/components/schemas/History"}
        reprojector: {$ref: "#/components/schemas/Reprojector"}
        weights: {$ref: "#/components/schemas/Weights"}
        horizon: {$ref: "#/components/schemas/PlanHorizon"}
        reference: {$ref: "#/components/schemas/References"}
        cost: {$ref: "#/components/schemas/Costs"}
        terminal_cost: {$ref: "#/components/schemas/TerminalCosts"}
        limits: {$ref: "#/components/schemas/Limits"}
        rate_cost: {$ref: "#/components/schemas/RateCosts"}
        rate_limits: {$ref: "#/components/schemas/RateLimits"}
        linear_cost: {$ref: "#/components/schemas/LinearCosts"}
        limit_cost: {$ref: "#/components/schemas/LimitCosts"}
        known: {$ref: "#/components/schemas/Known"}
        moves: {$ref: "#/components/schemas/Moves"}
        previous_u: {$ref: "#/components/schemas/InputRow"}
        guess: {$ref: "#/components/schemas/Inputs"}
        offset: {$ref: "#/components/schemas/Offset"}
        estimate: {$ref: "#/components/schemas/Estimate"}
        noise: {$ref: "#/components/schemas/Noise"}
        process_noise: {$ref: "#/components/schemas/ProcessNoise"}
        drift: {$ref: "#/components/schemas/Drift"}
      example: {x0: [0.4], horizon: 20, reference: {x: 0.3}, cost: {x: 1, u: 0.01}, limits: {u: [-1, 1]}}
    Plan:
      type: object
      description: >
        `u` is within the inputs' limits, and has the rows that a prediction takes: with feedthrough, row 0 is `previous_u`
        and the plan begins at row 1. Without `offset` and `estimate`, `states` is what that prediction gives.
      required: [model, reprojector, state, inputs, status, u, states, cost, violation, solver, warnings]
      properties:
        model: {type: string, description: The model's id.}
        reprojector: {$ref: "#/components/schemas/Reprojector"}
        state: {$ref: "#/components/schemas/Strings"}
        inputs: {$ref: "#/components/schemas/Strings"}
        dt: {type: number}
        status:
          type: string
          enum: [optimal, unconverged, infeasible]
          description: |
            * `optimal`: no plan nearby is better by 1e-7 of the cost. Without a `guess` the solve goes on towards 1e-12.
            * `infeasible`: no plan nearby meets the states' hard limits, and this one passes them least, summed in standard deviations.
              Or `previous_u` is so far outside an input's limits that the first step must break its rate limit.
            * `unconverged`: the solve stalled or took 100 iterations, or prices drive an input without limit.
              Or every plan diverges; then only the first steps are planned, and the last input is held.
        u: {$ref: "#/components/schemas/Matrix"}
        states: {$ref: "#/components/schemas/Matrix"}
        cost: {type: number}
        violation: {type: number, description: "The furthest that a state is past one of its limits, soft or not."}
        offset: {type: array, items: {type: number}, description: "What was added to each state in a step, if `offset` was asked for."}
        disturbance: {$ref: "#/components/schemas/Disturbance"}
        solver: {type: object, required: [iterations], properties: {iterations: {type: integer, description: Those of all starts together.}}}
        warnings: {$ref: "#/components/schemas/Strings"}

    # Estimation
    Estimate: {type: boolean, description: "Start from a Kalman filter's estimate, under the disturbance that it finds. Samples may then be missing, and an evaluation leaves those out. A reading is wild if it misses the prediction by 5 deviations, by 1% of the state's spread, and by more than any held-out step did. A filter that diverges is a 422, or in an evaluation a `diverged` window."}
    Noise: {type: object, additionalProperties: {type: number, minimum: 0}, description: "By state, the standard deviation of its sensor. By default it follows from the fit."}
    ProcessNoise: {type: object, additionalProperties: {type: number, minimum: 0}, description: "By state, the standard deviation of the error that a step adds."}
    Drift:
      type: object
      additionalProperties: {type: number, minimum: 0}
      description: By input or state, the standard deviation of its disturbance's change in a step; 0 for no disturbance. With any entry, the filter no longer adapts, and every run gets the whole disturbance.
    Disturbance:
      type: object
      additionalProperties: {type: number}
      description: The lasting error that the filter has found. An input's is added to that input, and a state's to that state in every step.
    Unscored: {type: integer, minimum: 0, description: "Samples of each episode that are filtered but not scored. At least, and by default, `delays + 1`."}
    Monitor: {type: string, minLength: 1, maxLength: 128, description: "Count the scored readings in the `koopd_monitor_*` metrics, under this name."}
    Scored: {type: array, items: {type: string}, description: "The states to return and to score, by default all. `none` scores all, and returns no rows."}
    WithReadings: {type: boolean, description: "Return the readings too, as they were read and repaired. Not for CSV."}
    EstimateRequest:
      type: object
      additionalProperties: false
      required: [trajectories]
      properties:
        trajectories: {$ref: "#/components/schemas/Trajectories"}
        state: {$ref: "#/components/schemas/StateNames"}
        inputs: {$ref: "#/components/schemas/InputNames"}
        dt: {$ref: "#/components/schemas/TimeStep"}
        snapshots: {$ref: "#/components/schemas/Snapshots"}
        resample: {$ref: "#/components/schemas/Resample"}
        angles: {$ref: "#/components/schemas/Angles"}
        angle_unit: {$ref: "#/components/schemas/AngleUnit"}
        missing: {$ref: "#/components/schemas/Missing"}
        noise: {$ref: "#/components/schemas/Noise"}
        process_noise: {$ref: "#/components/schemas/ProcessNoise"}
        drift: {$ref: "#/components/schemas/Drift"}
        warmup: {$ref: "#/components/schemas/Unscored"}
        monitor: {$ref: "#/components/schemas/Monitor"}
        reprojector: {$ref: "#/components/schemas/Reprojector"}
        states: {$ref: "#/components/schemas/Scored"}
        readings: {$ref: "#/components/schemas/WithReadings"}
        format: {$ref: "#/components/schemas/ReplyFormat"}
    Estimates:
      type: object
      description: "`states` has the estimate at each row of the data, from that row and those before it. `deviations` has its standard deviation."
      required: [model, state, disturbance, score, scored, warmup, data, warnings]
      properties:
        model: {type: string, description: The model's id.}
        state: {$ref: "#/components/schemas/Strings"}
        dt: {type: number}
        states: {$ref: "#/components/schemas/Matrix"}
        deviations: {$ref: "#/components/schemas/Matrix"}
        readings: {type: array, items: {type: array, items: {type: number, nullable: true}}, description: "If asked for, a row for each of `states`, with `null` where one is missing."}
        disturbance: {$ref: "#/components/schemas/Disturbance"}
        score:
          type: array
          items: {type: number, nullable: true}
          description: By state, the squared error of free runs over its held-out value. It is about 1 for the plant that was fitted, and above 3 for one that has changed. `null` if nothing was scored.
        scored: {type: array, items: {type: integer}, description: "By state, the readings that were scored."}
        warmup: {type: integer}
        data: {$ref: "#/components/schemas/DataReport"}
        warnings: {$ref: "#/components/schemas/Strings"}

    # Looking inside
    Horizon: {type: integer, minimum: 0, description: "Steps in a window; windows lie end to end, and an episode's remainder is left out unless it is all there is. By default, or with 0, each episode runs to its end."}
    Warmup: {type: integer, minimum: 0, description: "Samples given before the first predicted one. By default, or with 0, as few as the model needs."}
    Compared:
      type: array
      description: By default all that the model has; `weighted` only if `weights` is given.
      items: {$ref: "#/components/schemas/Reprojector"}
    Traces: {type: integer, minimum: 0, description: "Return the first so many predicted samples beside the measured ones, for plots."}
    EvaluateRequest:
      type: object
      description: Holds `trajectories` or `pairs`.
      additionalProperties: false
      properties:
        trajectories: {$ref: "#/components/schemas/Trajectories"}
        pairs: {$ref: "#/components/schemas/Pairs"}
        state: {$ref: "#/components/schemas/StateNames"}
        inputs: {$ref: "#/components/schemas/InputNames"}
        dt: {$ref: "#/components/schemas/TimeStep"}
        snapshots: {$ref: "#/components/schemas/Snapshots"}
        resample: {$ref: "#/components/schemas/Resample"}
        angles: {$ref: "#/components/schemas/Angles"}
        angle_unit: {$ref: "#/components/schemas/AngleUnit"}
        missing: {$ref: "#/components/schemas/Missing"}
        horizon: {$ref: "#/components/schemas/Horizon"}
        warmup: {$ref: "#/components/schemas/Warmup"}
        reprojectors: {$ref: "#/components/schemas/Compared"}
        weights: {$ref: "#/components/schemas/Weights"}
        traces: {$ref: "#/components/schemas/Traces"}
        states: {$ref: "#/components/schemas/Picked"}
        estimate: {$ref: "#/components/schemas/Estimate"}
        noise: {$ref: "#/components/schemas/Noise"}
        process_noise: {$ref: "#/components/schemas/ProcessNoise"}
        drift: {$ref: "#/components/schemas/Drift"}
    Evaluation:
      type: object
      required: [model, state, horizon, warmup, windows, reprojectors, data, warnings]
      properties:
        model: {type: string}
        state: {$ref: "#/components/schemas/Strings"}
        dt: {type: number}
        horizon: {type: integer}
        warmup: {type: integer}
        windows: {type: integer}
        reprojectors: {type: object, additionalProperties: {$ref: "#/components/schemas/Errors"}}
        trace_state: {$ref: "#/components/schemas/Picked"}
        traces:
          type: array
          description: The first windows. Each list of rows begins with the start, as measured or as estimated.
          items:
            type: object
            required: [episode, start, measured, predicted]
            properties:
              episode: {type: integer, description: From 0.}
              start: {type: integer, description: "The sample of the episode, from 0."}
              measured: {type: array, items: {$ref: "#/components/schemas/Reading"}}
              predicted: {type: object, description: By reprojector., additionalProperties: {$ref: "#/components/schemas/Matrix"}}
        residuals:
          type: object
          description: Checks of the one-step errors under the model's own reprojector, for the first 16 states and inputs. Absent for pairs, with missing values, or with under 40 steps.
          required: [samples, autocorrelation, input_correlation, advice]
          properties:
            samples: {type: integer}
            autocorrelation: {type: array, items: {$ref: "#/components/schemas/Correlation"}, description: "Of each state's error, at the lags 1 to 20."}
            input_correlation: {type: array, items: {$ref: "#/components/schemas/Correlation"}, description: "Of each state's error with each input, 0 to 20 samples before the predicted one."}
            advice: {type: string, description: One sentence on what to try.}
        data: {$ref: "#/components/schemas/DataReport"}
        warnings: {$ref: "#/components/schemas/Strings"}
    Correlation:
      type: object
      required: [state, values, band]
      properties:
        state: {type: string}
        input: {type: string}
        values: {$ref: "#/components/schemas/Numbers"}
        band: {type: number, description: Chance keeps 99% of the values within this distance of 0.}
    Errors:
      type: object
      description: One reprojector's errors, in the data's units. `by_state` and `by_step` split the RMSE; all three leave out the windows that diverged.
      required: [rmse, by_state, one_step, by_step, diverged, strayed, solver]
      properties:
        rmse: {type: number, nullable: true, description: Over all predicted samples and states; `null` if every window diverged.}
        by_state: {$ref: "#/components/schemas/Reading"}
        one_step:
          type: object
          description: The Euclidean error of one step from each measured sample; `null` if every step diverged.
          required: [median, p95, max]
          properties:
            median: {type: number, nullable: true}
            p95: {type: number, nullable: true}
            max: {type: number, nullable: true}
        by_step: {$ref: "#/components/schemas/Reading"}
        diverged: {type: integer, description: The windows that did.}
        strayed: {type: integer, description: The other windows that left the training data's range by over ten times its width.}
        solver: {$ref: "#/components/schemas/Solver"}
    Matrices:
      type: object
      description: "`Ψ(x⁺) ≈ KΨ(x)`, plus the terms of the inputs; `sigma` is the covariance of the residuals."
      required: [observables, K, sigma]
      properties:
        observables: {$ref: "#/components/schemas/Strings"}
        K: {$ref: "#/components/schemas/Matrix"}
        sigma: {$ref: "#/components/schemas/Matrix"}
        inputs: {type: array, items: {type: string}, description: "What the columns, or the matrices, of `B` stand for."}
        B:
          description: "For `linear` control one `N×p` matrix; for `bilinear`, `p` matrices of `N×N`."
          anyOf: [{$ref: "#/components/schemas/Matrix"}, {type: array, items: {$ref: "#/components/schemas/Matrix"}}]
        pod:
          type: object
          description: Only with a `rank`. The coordinates `a` stand for the states `mean + modesᵀa`.
          required: [coordinates, state, mean, modes]
          properties:
            coordinates: {$ref: "#/components/schemas/Strings"}
            state: {$ref: "#/components/schemas/Strings"}
            mean: {$ref: "#/components/schemas/Numbers"}
            modes: {$ref: "#/components/schemas/Matrix"}
        nonlinear:
          type: object
          description: >
            Only where learned units read the inputs. The next state is `rows` times the `regressors`; `K` and `B` then have
            those units replaced by their least-squares fit.
          required: [regressors, rows]
          properties:
            regressors: {$ref: "#/components/schemas/Strings"}
            rows: {$ref: "#/components/schemas/Matrix"}
    Spectrum:
      type: object
      required: [observables, state, eigenvalues, warnings]
      properties:
        state: {$ref: "#/components/schemas/Strings"}
        warnings: {$ref: "#/components/schemas/Strings"}
        observables: {$ref: "#/components/schemas/Strings"}
        eigenvalues:
          type: array
          items:
            type: object
            required: [re, im, modulus, residual, growth_rate, frequency, damping, time_constant, energy, eigenfunction]
            properties:
              re: {type: number}
              im: {type: number}
              modulus: {type: number}
              residual: {type: number, description: How far the pair is from one of the true operator (ResDMD). A large one marks it as spurious.}
              growth_rate: {type: number, nullable: true, description: "`log|λ|/dt`; `null` for an eigenvalue of 0."}
              frequency: {type: number, description: "In cycles per unit of time, or per step where the model has no `dt`. It has the sign of `im`."}
              damping: {type: number, nullable: true, description: "The damping ratio of `log λ`: negative if it grows, 1 for an eigenvalue of 0, and `null` for one of 1."}
              time_constant: {type: number, nullable: true, description: "`−1/growth_rate`; `null` unless it decays."}
              energy: {type: number, description: "The share of the states' variance in the training data that the mode carries. A conjugate pair has half each. States count alike whatever their units, unless there is a `rank`. With inputs it is scaled by `|λ|` for each delay, as a fast mode mostly cancels against the delayed inputs."}
              mode:
                type: object
                description: |
                  Its entries, in the order of `state`; the state is the sum of each mode times its eigenfunction. Past 4,000,000
                  numbers in all, only the eigenvalues of most energy have one. It is 0 for a repeated eigenvalue that lacks eigenvectors.
                required: [re, im]
                properties:
                  re: {$ref: "#/components/schemas/Numbers"}
                  im: {$ref: "#/components/schemas/Numbers"}
              eigenfunction:
                type: object
                description: Its coefficients, in the order of `observables`.
                required: [re, im]
                properties:
                  re: {$ref: "#/components/schemas/Numbers"}
                  im: {$ref: "#/components/schemas/Numbers"}

    # The Open Inference Protocol
    TensorSpec:
      type: object
      required: [name, datatype, shape]
      properties:
        name: {type: string}
        datatype: {type: string, enum: [FP64]}
        shape: {type: array, items: {type: integer}, description: -1 stands for any length.}
    ClientHints:
      type: object
      description: Parameters that common clients add unasked. Each is ignored wherever it is not described.
      properties:
        content_type: {type: string}
        binary_data: {type: boolean}
        binary_data_output: {type: boolean}
    BinaryTensors:
      type: string
      format: binary
      description: |
        The JSON, and then each tensor that has `parameters.binary_data_size` in place of `data`: in the JSON's
        order, little-endian and row-major. This is Triton's
        [binary tensor extension](https://github.com/triton-inference-server/server/blob/main/docs/protocol/extension_binary_data.md).
    InferRequest:
      type: object
      additionalProperties: false
      required: [inputs]
      properties:
        id: {type: string, description: Returned in the reply.}
        model_name: {type: string, description: Ignored; the path names the model.}
        model_version: {type: string, description: Ignored; the path names the version.}
        parameters:
          type: object
          description: Others are ignored, with a warning unless common clients send them unasked.
          allOf: [{$ref: "#/components/schemas/ClientHints"}]
          properties:
            steps: {$ref: "#/components/schemas/Steps"}
            reprojector: {$ref: "#/components/schemas/Reprojector"}
            binary_data_output: {type: boolean, description: Send `states` as a binary tensor.}
        inputs:
          type: array
          description: |
            `x0` `[batch, d]`. With inputs, also `u` `[batch, steps, p]`. With delays, also `history_x`
            `[batch, delays, d]` and, with inputs, `history_u` `[batch, delays, p]`.
          items:
            type: object
            additionalProperties: false
            required: [name, datatype, shape]
            properties:
              name: {type: string, enum: [x0, u, history_x, history_u]}
              datatype: {type: string, enum: [FP64, FP32]}
              shape: {$ref: "#/components/schemas/Integers"}
              parameters:
                type: object
                allOf: [{$ref: "#/components/schemas/ClientHints"}]
                properties:
                  binary_data_size: {type: integer, description: "In place of `data`, the bytes that this tensor takes after the JSON."}
              data: {type: array, items: {}, description: "Numbers, flat in row-major order or nested in the tensor's shape."}
        outputs:
          type: array
          items:
            type: object
            additionalProperties: false
            required: [name]
            properties:
              name: {type: string, enum: [states]}
              parameters:
                type: object
                allOf: [{$ref: "#/components/schemas/ClientHints"}]
                properties:
                  binary_data: {type: boolean, description: Overrules `binary_data_output`.}
      example:
        parameters: {steps: 100}
        inputs: [{name: x0, datatype: FP64, shape: [1, 2], data: [1, 0]}]
