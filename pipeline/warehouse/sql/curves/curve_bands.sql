CREATE OR REPLACE FUNCTION hupx.curve_bands(
    auction text, first_day date, last_day date, edges float8[]
)
RETURNS TABLE (
    auction text, delivery_day date,
    delivery_start timestamptz, delivery_end timestamptz, duration_hours float8,
    local_start timestamp, period_no integer, period_label text,
    low_eur_mwh float8, high_eur_mwh float8, supply_mw float8, demand_mw float8
)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT c.auction, c.delivery_day,
           c.delivery_start, c.delivery_end, c.duration_hours, c.local_start,
           c.period_no, c.period_label,
           b.low, b.high, b.supply_mw, b.demand_mw
    FROM (
        SELECT * FROM hupx.curve_arrays a
        WHERE a.auction = curve_bands.auction AND a.delivery_day BETWEEN first_day AND last_day
        ORDER BY a.delivery_start
    ) c
    CROSS JOIN hupx_store.levelled(c.demand_prices, c.demand_volumes, -1) demand
    CROSS JOIN hupx_store.levelled(c.supply_prices, c.supply_volumes, 1) supply
    CROSS JOIN LATERAL (
        SELECT lag(e.high) OVER upwards, nullif(e.high, 'Infinity'),
               e.offered - lag(e.offered, 1, 0::float8) OVER upwards,
               lag(e.bid, 1, demand.volumes[1]) OVER upwards - e.bid
        FROM (
            -- What is offered up to each edge, and what is bid from it on.
            SELECT edge, s.after, CASE WHEN edge = 'Infinity' THEN 0 * d.after
                                       ELSE greatest(d.before, d.after) END
            FROM unnest(ARRAY(
                SELECT DISTINCT edge FROM unnest(curve_bands.edges || 'Infinity'::float8) edge
                WHERE edge > '-Infinity' AND edge <= 'Infinity' ORDER BY edge
            )) edge
            CROSS JOIN hupx_store.volumes_around(demand.prices, demand.volumes, edge) d
            CROSS JOIN hupx_store.volumes_around(supply.prices, supply.volumes, edge) s
        ) e (high, offered, bid)
        WINDOW upwards AS (ORDER BY e.high)
    ) b (low, high, supply_mw, demand_mw);
END;

COMMENT ON FUNCTION hupx.curve_bands IS
    'One row per period of these days and per band of prices, with the MW that are offered and bid '
    'in it. N edges in EUR/MWh make N + 1 bands, and the outer two have a NULL end, so a side''s '
    'bands add up to its whole curve. Supply at an edge is in the band below it, and demand in the '
    'band above. Executed blocks and the net position are in the lowest supply and the highest '
    'demand. A side is NULL where its curve is invalid.';
