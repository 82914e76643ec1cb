asyncapi: 3.0.0
info:
  title: edaemon
  version: 0.1.0
  description: >-
    The topics of one site, as the daemon sees them. Everything goes at QoS 1 if the broker offers it. Power is in MW,
    and cost is per hour. The entries of the setting outputs have topics and forms of their own. Later releases
    may add keys to what the daemon sends.
defaultContentType: application/json

servers:
  local: {host: "127.0.0.1:1883", protocol: mqtt}

channels:
  demand:
    address: edaemon/{site}/demand
    parameters: &site {site: {$ref: "#/components/parameters/site"}}
    messages:
      demand:
        payload: {$ref: "#/components/schemas/demand"}
        examples: [{payload: {mw: 130, id: any}}, {payload: {areas: {north: 80, south: 50}}}]
  output:
    address: edaemon/{site}/units/{unit}/mw
    parameters: &unit
      site: {$ref: "#/components/parameters/site"}
      unit: {$ref: "#/components/parameters/unit"}
    messages:
      output:
        payload: {$ref: "#/components/schemas/output"}
        examples: [{payload: {mw: 45.2}}]
  potential:
    address: edaemon/{site}/units/{unit}/potential_mw
    description: What a renewable could give now. Optional.
    parameters: *unit
    messages:
      potential:
        payload: {$ref: "#/components/schemas/output"}
        examples: [{payload: {mw: 48}}]
  charge:
    address: edaemon/{site}/units/{unit}/soc
    description: A battery's charge. Without it, the charge is counted from its power.
    parameters: *unit
    messages:
      charge:
        payload: {$ref: "#/components/schemas/charge"}
        examples: [{payload: 0.62}, {payload: {soc: 0.62}}]
  state:
    address: edaemon/{site}/units/{unit}/state
    description: The unit's whole set of overrides, and a set's breaker. Publishers retain it.
    parameters: *unit
    messages:
      state:
        payload: {$ref: "#/components/schemas/state"}
        examples: [{payload: {available: false}}, {payload: {fixed_mw: 0}}, {payload: {p_min: 10, p_max: 60, ts: "2026-01-05T09:00:00Z"}}]
  prices:
    address: edaemon/{site}/prices
    description: >-
      For fuels in the fleet's fuel_prices, and for a grid's import and export, which may be negative.
      One that is left out keeps its price. Publishers retain it.
    parameters: *site
    messages:
      prices:
        payload: {$ref: "#/components/schemas/prices"}
        examples: [{payload: {gas: 7.9}}]
  forecast:
    address: edaemon/{site}/forecast
    description: Publishers retain it. An empty message withdraws it.
    parameters: *site
    messages:
      forecast:
        payload: {$ref: "#/components/schemas/forecast"}
        examples: [{payload: {start: "2099-01-05T09:00:00Z", step_minutes: 60, mw: [130, 140], units: {GT1: {p_max: [null, 50]}}}}]
  setpoints:
    address: edaemon/{site}/setpoints
    description: Cleared, with an empty message, only if it outgrows the broker's packet size.
    parameters: *site
    messages:
      setpoints: {payload: {$ref: "#/components/schemas/setpoints"}}
  setpoint:
    address: edaemon/{site}/units/{unit}/setpoint
    parameters: *unit
    messages:
      setpoint: {payload: {$ref: "#/components/schemas/setpoint"}}
  schedule:
    address: edaemon/{site}/schedule
    description: Cleared, with an empty message, when it runs out.
    parameters: *site
    messages:
      schedule: {payload: {$ref: "#/components/schemas/schedule"}}
  status:
    address: edaemon/{site}/status
    description: Also the will, unless failover is on.
    parameters: *site
    messages:
      status: {payload: {$ref: "#/components/schemas/status"}}
  instance:
    address: edaemon/{site}/instances/{instance}/status
    description: With failover, each instance's own status and its will.
    parameters:
      site: {$ref: "#/components/parameters/site"}
      instance: {description: The setting failover.instance.}
    messages:
      instance: {payload: {$ref: "#/components/schemas/status"}}
  handover:
    address: edaemon/{site}/handover
    description: With failover, from the leader to its standbys. Its form is private.
    parameters: *site
    messages:
      handover: {payload: {type: object}}
  errors:
    address: edaemon/{site}/errors
    description: For each rejected message, up to 50 at once and then 5 a second.
    parameters: *site
    messages:
      errors: {payload: {$ref: "#/components/schemas/error"}}
  advice:
    address: edaemon/{site}/advice
    description: In shadow mode, in place of the setpoints. It is no command.
    parameters: *site
    messages:
      advice: {payload: {$ref: "#/components/schemas/advice"}}
  adviceStatus:
    address: edaemon/{site}/advice/status
    description: In shadow mode, as are the next two. Also the will.
    parameters: *site
    messages:
      adviceStatus: {payload: {$ref: "#/components/schemas/status"}}
  adviceSchedule:
    address: edaemon/{site}/advice/schedule
    parameters: *site
    messages:
      adviceSchedule: {payload: {$ref: "#/components/schemas/schedule"}}
  adviceErrors:
    address: edaemon/{site}/advice/errors
    parameters: *site
    messages:
      adviceErrors: {payload: {$ref: "#/components/schemas/error"}}

operations:
  hearDemand: {action: receive, channel: {$ref: "#/channels/demand"}}
  hearOutput: {action: receive, channel: {$ref: "#/channels/output"}}
  hearPotential: {action: receive, channel: {$ref: "#/channels/potential"}}
  hearCharge: {action: receive, channel: {$ref: "#/channels/charge"}}
  hearState: {action: receive, channel: {$ref: "#/channels/state"}}
  hearPrices: {action: receive, channel: {$ref: "#/channels/prices"}}
  hearForecast: {action: receive, channel: {$ref: "#/channels/forecast"}}
  sendSetpoints: {action: send, channel: {$ref: "#/channels/setpoints"}, bindings: &retained {mqtt: {qos: 1, retain: true}}}
  sendSetpoint: {action: send, channel: {$ref: "#/channels/setpoint"}, bindings: &passing {mqtt: {qos: 1, retain: false}}}
  sendSchedule: {action: send, channel: {$ref: "#/channels/schedule"}, bindings: *retained}
  sendStatus: {action: send, channel: {$ref: "#/channels/status"}, bindings: *retained}
  sendInstance: {action: send, channel: {$ref: "#/channels/instance"}, bindings: *retained}
  sendHandover: {action: send, channel: {$ref: "#/channels/handover"}, bindings: *retained}
  sendErrors: {action: send, channel: {$ref: "#/channels/errors"}, bindings: *passing}
  sendAdvice: {action: send, channel: {$ref: "#/channels/advice"}, bindings: *retained}
  sendAdviceStatus: {action: send, channel: {$ref: "#/channels/adviceStatus"}, bindings: *retained}
  sendAdviceSchedule: {action: send, channel: {$ref: "#/channels/adviceSchedule"}, bindings: *retained}
  sendAdviceErrors: {action: send, channel: {$ref: "#/channels/adviceErrors"}, bindings: *passing}

components:
  parameters:
    site: {description: The setting site., default: default}
    unit: {description: "The id of a unit, a battery or the grid, with /, +, # and % percent-encoded."}

  schemas:
    stamp:
      description: ISO 8601 (UTC unless it has an offset), or Unix seconds or milliseconds.
      type: [string, number, "null"]
    time: {type: string, format: date-time}
    ceiling: {description: Only for a renewable. The most that it may give; send this to its inverter., type: number}
    running: {description: Only for a unit with commitment. Whether it is on load., type: boolean}
    run: {description: Only for a unit with commitment. The command; true to start or to keep running., type: boolean}
    soc: {description: Only for a battery. Its charge at the end of the period., type: number, minimum: 0, maximum: 1}

    demand:
      type: [number, object]
      if: {type: object}
      then: {oneOf: [{required: [mw]}, {required: [areas]}]}
      properties:
        mw: {type: number}
        areas: {type: object, additionalProperties: {type: number}}
        ts: {$ref: "#/components/schemas/stamp"}
        id: {description: Echoed in the setpoints., type: [string, number, "null"], maxLength: 256}
    output:
      type: [number, object]
      required: [mw]
      properties:
        mw: {type: number}
        ts: {$ref: "#/components/schemas/stamp"}
    charge:
      type: [number, object]
      required: [soc]
      properties:
        soc: {description: From 0 to 1., type: number}
        ts: {$ref: "#/components/schemas/stamp"}
    state:
      type: object
      properties:
        available: {description: false reports a unit that is already off., type: boolean}
        p_min: {type: [number, "null"]}
        p_max: {type: [number, "null"]}
        fixed_mw: {type: [number, "null"]}
        running: {description: "For a unit with commitment, its breaker. Without it, its meter is used.", type: boolean}
        must_run: {description: "For a unit with commitment. It is started, and is not stopped.", type: boolean}
        ts: {$ref: "#/components/schemas/stamp"}
    prices:
      type: object
      minProperties: 1
      properties:
        ts: {$ref: "#/components/schemas/stamp"}
      additionalProperties: {type: number}
    forecast:
      type: object
      required: [start, step_minutes, mw]
      properties:
        start: {$ref: "#/components/schemas/stamp"}
        step_minutes: {type: number, exclusiveMinimum: 0, maximum: 1440}
        mw:
          description: A total for each period, or a demand by area.
          type: array
          minItems: 1
          maxItems: 10000
          items: {type: [number, object], additionalProperties: {type: number}}
        units:
          type: [object, "null"]
          additionalProperties:
            type: object
            additionalProperties: false
            properties:
              p_min: {type: array, items: {type: [number, "null"]}}
              p_max: {type: array, items: {type: [number, "null"]}}
        prices:
          description: For a site. By fuel, and for import and export.
          type: [object, "null"]
          additionalProperties: {type: array, items: {type: [number, "null"]}}
        reserve_mw: {description: "For a site, in place of reserve.mw.", type: [array, "null"], items: {type: [number, "null"]}}
        ts: {$ref: "#/components/schemas/stamp"}

    dispatch:
      type: object
      required: [status, reason, minutes, demand_mw, imbalance_mw, loss_mw, cost_per_hour, emission_per_hour,
                 marginal_price, objective, lower_bound, units, areas, flows]
      properties:
        status: {enum: [ok, shortfall, surplus]}
        reason: {type: [string, "null"]}
        minutes: {description: The time allowed for ramping., type: number}
        demand_mw: {type: number}
        imbalance_mw: {description: Generation less losses and demand., type: number}
        loss_mw: {type: number}
        cost_per_hour: {type: number}
        emission_per_hour: {type: [number, "null"]}
        marginal_price: {type: number}
        objective: {type: number}
        lower_bound: {description: A proven floor under the objective., type: [number, "null"]}
        start_cost: {description: "For a site, as are the next three. Of the starts and stops that it orders.", type: number}
        reserve_mw: {type: number}
        reserve_needed_mw: {type: number}
        curtailed_mw: {type: number}
        units:
          description: With a site's batteries and its grid.
          type: object
          additionalProperties:
            type: object
            required: [mw, fuel, limit]
            properties:
              mw: {type: number}
              fuel: {type: [string, "null"]}
              limit: {enum: [min, max, ramp_up, ramp_down, zone, fixed, unavailable, transit, "off", starting, soc, null]}
              ceiling_mw: {$ref: "#/components/schemas/ceiling"}
              running: {$ref: "#/components/schemas/running"}
              run: {$ref: "#/components/schemas/run"}
              soc: {$ref: "#/components/schemas/soc"}
        areas:
          type: object
          additionalProperties:
            type: object
            required: [demand_mw, marginal_price, imbalance_mw]
            properties: {demand_mw: {type: number}, marginal_price: {type: number}, imbalance_mw: {type: number}}
        flows:
          type: array
          items:
            type: object
            required: [from, to, mw]
            properties: {from: {type: string}, to: {type: string}, mw: {type: number}}
    validity:
      description: Ignore a lower (epoch, seq) than the one you hold, until that one lapses at its valid_until.
      type: object
      required: [epoch, seq, reach_by, valid_until]
      properties:
        epoch: {type: integer}
        seq: {type: integer, minimum: 1}
        reach_by: {$ref: "#/components/schemas/time"}
        valid_until: {$ref: "#/components/schemas/time"}
    setpoints:
      allOf:
        - $ref: "#/components/schemas/dispatch"
        - $ref: "#/components/schemas/validity"
        - required: [id, ts, source]
          properties:
            id: {type: [string, number, "null"]}
            ts: {$ref: "#/components/schemas/time"}
            source: {enum: [table, solve]}
    advice:
      allOf:
        - $ref: "#/components/schemas/setpoints"
        - required: [actual_cost_per_hour, actual, prices]
          properties:
            actual_cost_per_hour: {description: Of the measured outputs. Null while one is unknown., type: [number, "null"]}
            actual:
              description: The real plant at this time, by unit.
              type: object
              additionalProperties:
                type: object
                required: [mw, running]
                properties:
                  mw: {description: Null with no fresh reading., type: [number, "null"]}
                  running: {type: boolean}
                  soc: {description: Only for a battery., type: [number, "null"]}
            prices: {description: Those that both costs are at., type: object, additionalProperties: {type: number}}
    setpoint:
      allOf:
        - $ref: "#/components/schemas/validity"
        - required: [mw, fuel]
          properties:
            mw: {type: number}
            fuel: {type: [string, "null"]}
            ceiling_mw: {$ref: "#/components/schemas/ceiling"}
            running: {$ref: "#/components/schemas/running"}
            run: {$ref: "#/components/schemas/run"}
            soc: {$ref: "#/components/schemas/soc"}
    schedule:
      type: object
      required: [status, reason, total_cost, objective, lower_bound, periods]
      properties:
        status: {enum: [ok, shortfall, surplus]}
        reason: {type: [string, "null"]}
        total_cost: {type: number}
        objective: {type: number}
        lower_bound: {type: [number, "null"]}
        starts: {description: "For a site, as are the next two.", type: integer}
        curtailed_mwh: {type: number}
        fuel_used: {type: object, additionalProperties: {type: number}}
        periods:
          type: array
          items:
            allOf:
              - $ref: "#/components/schemas/dispatch"
              - required: [start]
                properties: {start: {$ref: "#/components/schemas/time"}}
    status:
      type: object
      required: [state, reasons, clock]
      properties:
        state: {enum: [waiting, ok, degraded, offline, standby]}
        reasons: {type: array, items: {type: string}}
        clock: {enum: [wall, message]}
    error:
      type: object
      required: [topic, reason]
      properties: {topic: {type: string}, reason: {type: string}}
