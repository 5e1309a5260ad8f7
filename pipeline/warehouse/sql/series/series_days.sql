CREATE OR REPLACE VIEW hupx.series_days AS
SELECT r.name, r.unit, r.delivery_day
FROM hupx_store.series_readings r
WHERE r.sighting_id = (
    SELECT max(s.id)
    FROM hupx_store.series_readings o
    JOIN hupx_store.sightings s ON s.id = o.sighting_id
    WHERE o.name = r.name AND o.delivery_day = r.delivery_day AND s.withdrawn_at IS NULL
);

COMMENT ON VIEW hupx.series_days IS 'One row for each series and day that has any value.';
COMMENT ON COLUMN hupx.series_days.name IS 'As in `series`.';
COMMENT ON COLUMN hupx.series_days.unit IS 'As in `series`.';
