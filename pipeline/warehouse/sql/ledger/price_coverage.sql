CREATE OR REPLACE VIEW hupx.price_coverage AS
SELECT auction, delivery_day, status, detail FROM hupx_store.price_statuses();

COMMENT ON VIEW hupx.price_coverage IS
    'One row per auction and day on which official prices are stored, refused or expected. They '
    'are expected between an auction''s stored days, and up to tomorrow if it has a price service.';
COMMENT ON COLUMN hupx.price_coverage.status IS
    '`loaded`; `partial` (some periods have no official price); `invalid` (a file''s day was left '
    'out); `not_due`; `waiting` for two hours after they are due; then `missing`; `cancelled`.';
COMMENT ON COLUMN hupx.price_coverage.detail IS
    'How many hours have an official price, or why the day was left out.';
