CREATE OR REPLACE VIEW hupx_store.series_amounts AS
SELECT r.name, r.delivery_day, min(r.unit) AS unit,
       hupx_store.first_values(r.amounts ORDER BY r.sighting_id DESC) AS amounts
FROM hupx_store.series_readings r
JOIN hupx_store.sightings s ON s.id = r.sighting_id
WHERE s.withdrawn_at IS NULL
GROUP BY r.delivery_day, r.name;

COMMENT ON VIEW hupx_store.series_amounts IS 'The value that counts in each quarter-hour of a day.';
