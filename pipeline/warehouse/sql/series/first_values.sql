CREATE OR REPLACE AGGREGATE hupx_store.first_values(float8[]) (
    SFUNC = hupx_store.filled, STYPE = float8[], PARALLEL = SAFE
);

COMMENT ON AGGREGATE hupx_store.first_values(float8[]) IS
    'At each place, the first value that any of the arrays has.';
