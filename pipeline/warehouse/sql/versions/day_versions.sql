CREATE OR REPLACE VIEW hupx.day_versions AS
SELECT dataset, nullif(auction, '') AS auction, delivery_day, version, changed_at
FROM hupx_store.day_digests;

COMMENT ON VIEW hupx.day_versions IS
    'One row for each dataset, auction and day that has or had rows. To keep a copy exact, copy '
    'the days whose version differs from yours, in the transaction that reads this view.';
COMMENT ON COLUMN hupx.day_versions.dataset IS
    '`prices`; `curves`, with their clearing; `blocks`, with their periods; `series`; or '
    '`scenarios`.';
COMMENT ON COLUMN hupx.day_versions.auction IS '`DAM`, `IDA1`, `IDA2` or `IDA3`; NULL for series.';
COMMENT ON COLUMN hupx.day_versions.version IS
    'It changes in the transaction that changes the day''s rows, and only then.';
COMMENT ON COLUMN hupx.day_versions.changed_at IS
    'When that was. It is for people, since a clock can be set back.';
