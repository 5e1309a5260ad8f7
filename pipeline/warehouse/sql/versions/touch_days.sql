CREATE OR REPLACE FUNCTION hupx_store.touch_days() RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP = 'TRUNCATE' THEN
        INSERT INTO hupx_store.touched_days (dataset, auction, delivery_day)
        SELECT dataset, auction, delivery_day FROM hupx_store.day_digests
        WHERE dataset = ANY (TG_ARGV);
    ELSIF TG_TABLE_NAME = 'sightings' THEN
        INSERT INTO hupx_store.touched_days (dataset, auction, delivery_day)
        SELECT DISTINCT 'series', '', delivery_day FROM hupx_store.series_readings
        WHERE sighting_id = NEW.id;
    ELSIF TG_TABLE_NAME = 'series_readings' THEN
        INSERT INTO hupx_store.touched_days (dataset, auction, delivery_day)
        SELECT DISTINCT 'series', '', delivery_day FROM changed;
    ELSE
        INSERT INTO hupx_store.touched_days (dataset, auction, delivery_day)
        SELECT dataset, auction, delivery_day
        FROM (SELECT DISTINCT auction, delivery_day FROM changed) days, unnest(TG_ARGV) dataset;
    END IF;
    RETURN NULL;
END
$$;

COMMENT ON FUNCTION hupx_store.touch_days IS
    'Notes the days of a write, for the datasets that are its arguments.';

DO $$
DECLARE
    statement text;
BEGIN
    FOR statement IN
        SELECT format(
            'CREATE OR REPLACE TRIGGER %I AFTER %s ON hupx_store.%I %s'
            ' EXECUTE FUNCTION hupx_store.touch_days(%s)',
            e.name, e.event, t.name, 'REFERENCING ' || e.rows || ' TABLE changed', t.datasets
        )
        FROM (VALUES
            ('curves', 'curves'),
            ('clearings', 'curves, prices, scenarios'),
            ('blocks', 'blocks'),
            ('official_prices', 'prices'),
            ('series_readings', 'series'),
            ('revisions', 'scenarios'),
            ('priced_days', 'scenarios'),
            ('scenario_days', 'scenarios'),
            ('scenario_periods', 'scenarios'),
            ('scenario_bids', 'scenarios')
        ) t (name, datasets)
        CROSS JOIN (VALUES
            ('inserted', 'INSERT', 'NEW'),
            ('deleted', 'DELETE', 'OLD'),
            ('updated_from', 'UPDATE', 'OLD'),
            ('updated_to', 'UPDATE', 'NEW'),
            ('truncated', 'TRUNCATE', NULL)
        ) e (name, event, rows)
    LOOP
        EXECUTE statement;
    END LOOP;
END
$$;

CREATE OR REPLACE TRIGGER withdrawn AFTER UPDATE OF withdrawn_at ON hupx_store.sightings
FOR EACH ROW EXECUTE FUNCTION hupx_store.touch_days();
