CREATE OR REPLACE FUNCTION hupx_store.settle_versions() RETURNS trigger
LANGUAGE plpgsql
-- Each query is planned once, perhaps while its tables are still small.
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET jit = off
AS $$
BEGIN
    -- It fires for each touched day, and the first call settles them all.
    IF NOT EXISTS (SELECT FROM hupx_store.touched_days WHERE id = NEW.id) THEN
        RETURN NULL;
    END IF;
    -- Writers commit in turn from here on, so that each hashes what the one before has written.
    PERFORM pg_advisory_xact_lock(hashtextextended('hupx day_versions', 0));
    WITH touched AS (
        DELETE FROM hupx_store.touched_days WHERE id >= NEW.id
        RETURNING dataset, auction, delivery_day
    ), hashed AS MATERIALIZED (
        SELECT *, hupx_store.day_digest(dataset, auction, delivery_day) AS digest
        FROM (SELECT DISTINCT * FROM touched) t
    )
    INSERT INTO hupx_store.day_digests AS d
    SELECT h.*, (extract(epoch FROM now.at) * 1e6)::bigint, now.at
    FROM hashed h, (SELECT clock_timestamp()) now (at)
    WHERE h.digest IS DISTINCT FROM (
        SELECT o.digest FROM hupx_store.day_digests o
        WHERE (o.dataset, o.delivery_day, o.auction) = (h.dataset, h.delivery_day, h.auction)
    )
    ON CONFLICT (dataset, delivery_day, auction) DO UPDATE
    SET digest = excluded.digest, changed_at = excluded.changed_at,
        version = greatest(excluded.version, d.version + 1);
    RETURN NULL;
END
$$;

COMMENT ON FUNCTION hupx_store.settle_versions IS
    'At a commit, gives a new version to each touched day whose rows have changed. Versions are '
    'taken from the clock, so that another database, or a restored one, does not reuse them.';
