CREATE OR REPLACE VIEW hupx_store.price_versions AS
SELECT delivery_day, auction, version FROM hupx_store.priced_days;

COMMENT ON VIEW hupx_store.price_versions IS
    'A text that changes whenever one of an auction''s official prices does.';
