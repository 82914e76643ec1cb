-- A state database of format 1, as a daemon wrote it. Users have these, so this file never changes.
PRAGMA application_id = 1162104142;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE setpoints (
        id INTEGER PRIMARY KEY,
        site TEXT NOT NULL,
        clock TEXT NOT NULL,
        epoch INTEGER NOT NULL,
        seq INTEGER NOT NULL,
        ts REAL NOT NULL,         -- Unix seconds, by the daemon's clock
        stored_at REAL NOT NULL,  -- by the wall clock
        positions BLOB NOT NULL,  -- that ramps were measured from: a little-endian double a unit; NaN is unknown
        origins BLOB NOT NULL,    -- that later positions are reckoned from, in the same form
        body TEXT NOT NULL        -- the message as it was published
    );
INSERT INTO "setpoints" VALUES(1,'default','wall',1800000000,1,1800000000.0,1.79783755559258317949e+09,X'0000000000002840000000000000F87F',X'00000000000028400000000000004E40','{"status":"shortfall","reason":"18 MW short: the units can produce no more than 82 MW within their ramp limits in 5 minutes","minutes":5.0,"demand_mw":100.0,"imbalance_mw":-18.0,"loss_mw":0.0,"cost_per_hour":3440.0,"emission_per_hour":null,"marginal_price":50.0,"objective":3440.0,"lower_bound":3440.0,"units":{"A":{"mw":22.0,"fuel":"gas","limit":"ramp_up"},"B":{"mw":60.0,"fuel":null,"limit":"max"}},"areas":{},"flows":[],"id":null,"ts":"2027-01-15T08:00:00Z","source":"solve","epoch":1800000000,"seq":1,"reach_by":"2027-01-15T08:05:00Z","valid_until":"2027-01-15T08:15:00Z"}');
CREATE TABLE state (
        site TEXT NOT NULL,
        clock TEXT NOT NULL,
        part TEXT NOT NULL,
        body BLOB NOT NULL,
        PRIMARY KEY (site, clock, part)
    );
INSERT INTO "state" VALUES('default','wall','plan',CAST('{"status":"ok","reason":null,"total_cost":2000.0,"objective":2000.0,"lower_bound":2000.0,"periods":[{"start":"2027-01-15T08:00:00Z","status":"ok","reason":null,"minutes":60.0,"demand_mw":100.0,"imbalance_mw":0.0,"loss_mw":0.0,"cost_per_hour":2000.0,"emission_per_hour":null,"marginal_price":50.0,"objective":2000.0,"lower_bound":2000.0,"units":{"A":{"mw":100.0,"fuel":"gas","limit":"max"},"B":{"mw":0.0,"fuel":null,"limit":"min"}},"areas":{},"flows":[]}]}' AS BLOB));
INSERT INTO "state" VALUES('default','wall','confirmed',CAST('[1800000000,1]' AS BLOB));
INSERT INTO "state" VALUES('default','wall','forecast',CAST('{"start": 1800000000.0, "step_minutes": 60, "mw": [100]}' AS BLOB));
INSERT INTO "state" VALUES('default','wall','sightings',CAST('{"A":[12.0,1799999999.0,true]}' AS BLOB));
INSERT INTO "state" VALUES('default','wall','conditions',CAST('{"units":{"B":{"value":{"p_max":60.0},"ts":1799999995.0,"heard":1800000000.0}},"prices":{"gas":{"value":2.0,"ts":null,"heard":1800000000.0}}}' AS BLOB));
COMMIT;
