CREATE OR REPLACE FUNCTION hupx.price_after_shift(
    auction text, delivery_start timestamptz, shift_mw float8
) RETURNS numeric
LANGUAGE sql STABLE STRICT PARALLEL SAFE SET jit = off
BEGIN ATOMIC
    -- The method of pipeline.market.clearing: two entries for each listed price, before and after
    -- its steps, along which supply less demand never falls.
    WITH path AS MATERIALIZED (
        SELECT grid.price, entry.is_after, entry.supply - entry.demand AS surplus,
               entry.supply + greatest(-shift_mw, 0) AS supply,
               least(d.before + greatest(shift_mw, 0), s.after + greatest(-shift_mw, 0)) AS tradable
        FROM hupx_store.level_curve(auction, delivery_start, 'demand') demand
        CROSS JOIN hupx_store.level_curve(auction, delivery_start, 'supply') supply
        CROSS JOIN LATERAL (SELECT DISTINCT unnest(demand.prices || supply.prices)) grid (price)
        CROSS JOIN hupx_store.volumes_around(demand.prices, demand.volumes, grid.price) d
        CROSS JOIN hupx_store.volumes_around(supply.prices, supply.volumes, grid.price) s
        CROSS JOIN LATERAL (VALUES (false, d.before, s.before), (true, d.after, s.after))
            entry (is_after, demand, supply)
        WHERE shift_mw <> 'NaN'
    ), first AS (
        SELECT * FROM path WHERE surplus >= shift_mw - 1e-8
        ORDER BY price, is_after LIMIT 1
    ), last AS (
        SELECT * FROM path WHERE surplus <= shift_mw + 1e-8
        ORDER BY price DESC, is_after DESC LIMIT 1
    ), crossing AS (
        SELECT CASE WHEN share IS NULL
                    THEN (coalesce(f.price, l.price) + coalesce(l.price, f.price)) / 2
                    ELSE l.price + share * (f.price - l.price) END AS price,
               CASE WHEN share IS NULL THEN coalesce(l.tradable, f.tradable)
                    ELSE l.supply + share * (f.supply - l.supply) END AS volume
        FROM first f
        FULL JOIN last l ON true
        CROSS JOIN LATERAL (
            SELECT CASE WHEN f.price > l.price
                        THEN (shift_mw - l.surplus) / (f.surplus - l.surplus) END
        ) between_points (share)
    )
    SELECT round(hupx_store.billionths(price), 2) FROM crossing WHERE abs(volume) > 1e-8;
END;

COMMENT ON FUNCTION hupx.price_after_shift IS
    'The crossing in EUR/MWh, to the cent, after adding price-taking demand (positive MW) or '
    'supply (negative). NULL without valid curves or a trade. Flows and blocks are held fixed, so '
    'it shows the most that the price could move. In a coupled zone, real moves are far smaller.';
