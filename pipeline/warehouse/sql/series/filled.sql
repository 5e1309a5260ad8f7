CREATE OR REPLACE FUNCTION hupx_store.filled(newer float8[], older float8[]) RETURNS float8[]
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN CASE WHEN array_position(newer, NULL) IS NULL THEN newer ELSE ARRAY(
    SELECT coalesce(n, o) FROM unnest(newer, older) WITH ORDINALITY q (n, o, at) ORDER BY at
) END;

COMMENT ON FUNCTION hupx_store.filled IS 'The newer array, with the older one''s values in its gaps.';
