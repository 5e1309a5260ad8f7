CREATE OR REPLACE VIEW hupx.series AS
SELECT name, unit, delivery_day, delivery_start, delivery_end, duration_hours, local_start,
       period_no, period_label, value, known_at
FROM hupx.series_as_of('infinity');

COMMENT ON VIEW hupx.series IS
    'One row for each series and period, with the latest file''s value. A gap has no row.';
COMMENT ON COLUMN hupx.series.name IS 'One of the seven in `fundamentals`, or your own.';
COMMENT ON COLUMN hupx.series.unit IS '`MW` or `EUR/MWh`. A name has one.';
COMMENT ON COLUMN hupx.series.value IS 'The mean over the period, in that unit.';
COMMENT ON COLUMN hupx.series.known_at IS 'Since when it has had this value; see `series_history`.';
