ALTER TABLE scada_rows ADD COLUMN heading_deg DOUBLE;
ALTER TABLE scada_rows ADD COLUMN setpoint_kw DOUBLE;
ALTER TABLE demand_rows ADD COLUMN generator_kw DOUBLE;
ALTER TABLE demand_rows ADD COLUMN battery_kw DOUBLE;
ALTER TABLE demand_rows ADD COLUMN battery_charge_pct DOUBLE;

CREATE OR REPLACE VIEW scada AS
SELECT (SELECT site FROM site_info) AS site, * EXCLUDE (file_id, row, state)
    REPLACE (coalesce(interval_s, (SELECT scada_interval_s FROM site_info)) AS interval_s)
FROM scada_rows WHERE state = 0;

CREATE OR REPLACE VIEW demand AS
SELECT (SELECT site FROM site_info) AS site, * EXCLUDE (file_id, row, state)
    REPLACE (coalesce(interval_s, (SELECT demand_interval_s FROM site_info)) AS interval_s)
FROM demand_rows WHERE state = 0;

CREATE TABLE alarm_history (
    site VARCHAR,
    asset VARCHAR,
    component VARCHAR,
    level VARCHAR,
    cause VARCHAR,
    code VARCHAR,
    message VARCHAR,
    start_time TIMESTAMP,
    end_time TIMESTAMP
);
CREATE VIEW alarms AS SELECT * FROM alarm_history;
