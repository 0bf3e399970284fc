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
    end_time TIMESTAMP,
    seen_until TIMESTAMP,
    lost_kwh DOUBLE
);
CREATE VIEW alarms AS SELECT * FROM alarm_history;

-- log_rows now also holds warnings, and the ignored rows that end another or show a log's reach.
ALTER TABLE log_rows ADD COLUMN level VARCHAR;
ALTER TABLE log_rows ADD COLUMN cause VARCHAR;
ALTER TABLE log_rows ADD COLUMN ends_by VARCHAR;

-- Logs in the inbox are read again. This is for those whose files are gone.
UPDATE log_rows SET kind = 'other', stopped = false WHERE kind = 'failure' AND unmapped = 'kind'
    AND component = 'other';
UPDATE log_rows SET component = '' WHERE kind = 'installed' AND component = 'other';
UPDATE log_rows SET
    level = CASE WHEN kind = 'external' AND message ILIKE '%curtail%' THEN 'limit' ELSE 'stop' END,
    cause = CASE WHEN kind = 'failure' THEN 'fault' WHEN kind = 'service' THEN 'service'
        WHEN kind = 'external' AND message ILIKE '%curtail%' THEN 'curtailment' END,
    ends_by = CASE WHEN end_time IS NOT NULL THEN 'column' END
WHERE stopped;
DELETE FROM event_summary;
