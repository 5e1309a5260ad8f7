CREATE OR REPLACE FUNCTION hupx_store.day_digest(dataset text, of_auction text, day date)
RETURNS bytea
LANGUAGE plpgsql STABLE AS $$
DECLARE
    seed constant bigint := 7040251993184467;  -- With 0, a zero would hash like NULL.
    hashes bigint[];
BEGIN
    -- Curves and blocks are hashed as they are stored, since their views only spell that out.
    CASE dataset
    WHEN 'prices' THEN hashes := ARRAY(
        SELECT hash_record_extended(r, seed) FROM hupx.prices r
        WHERE (delivery_day, auction) = (day, of_auction)
    );
    WHEN 'curves' THEN hashes := ARRAY(
        SELECT hash_record_extended(r, seed) FROM hupx_store.curves r
        WHERE (delivery_day, auction) = (day, of_auction)
        UNION ALL
        SELECT hash_record_extended(r, seed) FROM hupx_store.clearings r
        WHERE (delivery_day, auction) = (day, of_auction)
    );
    WHEN 'blocks' THEN hashes := ARRAY(
        SELECT hash_record_extended(r, seed) FROM hupx_store.blocks r
        WHERE (delivery_day, auction) = (day, of_auction)
    );
    WHEN 'series' THEN hashes := ARRAY(
        SELECT hash_record_extended(r, seed) FROM hupx.series r WHERE delivery_day = day
    );
    WHEN 'scenarios' THEN
        IF EXISTS (SELECT FROM hupx_store.scenario_days) THEN hashes := ARRAY(
            SELECT hash_record_extended(r, seed) FROM hupx.scenario_results r
            WHERE (delivery_day, auction) = (day, of_auction)
            UNION ALL
            SELECT hash_record_extended(r, seed) FROM hupx.scenario_fills r
            WHERE (delivery_day, auction) = (day, of_auction)
            UNION ALL
            SELECT hash_record_extended(r, seed) FROM hupx.scenario_blocks r
            WHERE (delivery_day, auction) = (day, of_auction)
        );
        END IF;
    END CASE;
    RETURN (SELECT sha256(string_agg(int8send(hash), '' ORDER BY hash)) FROM unnest(hashes) hash);
END
$$;

COMMENT ON FUNCTION hupx_store.day_digest IS 'A hash of a day''s rows; NULL if it has none.';
