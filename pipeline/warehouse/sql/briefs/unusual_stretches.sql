CREATE OR REPLACE FUNCTION hupx.unusual_stretches(auction text, day date)
RETURNS TABLE (
    auction text, delivery_day date, delivery_start timestamptz, delivery_end timestamptz,
    local_start timestamp, rank integer, mean_eur_mwh numeric, usual_eur_mwh numeric,
    supply_change_mw float8, demand_change_mw float8,
    residual_load_change_mw float8, net_position_change_mw float8
)
LANGUAGE sql STABLE PARALLEL SAFE SET jit = off
BEGIN ATOMIC
    WITH RECURSIVE quarters AS MATERIALIZED (
        SELECT u.*, u.local_start::time AS clock, u.price_eur_mwh - u.usual_eur_mwh AS deviation
        FROM hupx.usual_prices(auction, day) u
    ), stretches (rank, span, left_out) AS (
        SELECT 0, 'empty'::tstzrange, '{}'::tstzmultirange
        UNION ALL
        SELECT s.rank + 1, run, s.left_out + multirange(
            tstzrange(lower(run) - interval '1 hour', upper(run) + interval '1 hour')
        )
        FROM stretches s
        CROSS JOIN LATERAL (
            SELECT q.delivery_start, q.deviation FROM quarters q
            WHERE abs(q.deviation) >= q.threshold_eur_mwh AND NOT s.left_out @> q.delivery_start
            ORDER BY abs(q.deviation) DESC, q.delivery_start LIMIT 1
        ) peak
        CROSS JOIN unnest((
            SELECT range_agg(tstzrange(q.delivery_start, q.delivery_end)) FROM quarters q
            WHERE 3 * q.deviation * sign(peak.deviation) >= abs(peak.deviation)
        ) - s.left_out) run
        WHERE s.rank < 3 AND run @> peak.delivery_start
    ), unusual AS MATERIALIZED (
        SELECT s.rank, q.* FROM stretches s JOIN quarters q ON s.span @> q.delivery_start
    ), stored AS MATERIALIZED (
        -- A row for each quarter-hour, so that hours compare with quarter-hours.
        SELECT c.delivery_day, start, (c.local_start + (start - c.delivery_start))::time AS clock,
               c.delivery_start AS curves_start, NULL::float8 AS residual, NULL::float8 AS position
        FROM hupx.curve_arrays c
        CROSS JOIN generate_series(
            c.delivery_start, c.delivery_end - interval '15 minutes', '15 minutes'
        ) start
        WHERE c.auction = unusual_stretches.auction AND c.delivery_day BETWEEN day - 28 AND day
        UNION ALL
        SELECT f.delivery_day, f.delivery_start, f.local_start::time,
               NULL, f.residual_load_forecast_mw, f.net_position_mw
        FROM hupx.fundamentals f WHERE f.delivery_day BETWEEN day - 28 AND day
    ), changes AS (
        SELECT u.rank, u.delivery_start, u.delivery_end, u.price_eur_mwh, u.usual_eur_mwh, m.name,
               avg(m.mw) FILTER (WHERE s.start = u.delivery_start)
                   - avg(m.mw) FILTER (WHERE s.delivery_day < day) AS mw
        FROM unusual u
        LEFT JOIN stored s ON s.clock = u.clock AND s.delivery_day = ANY(u.like_days || day)
        LEFT JOIN LATERAL (
            SELECT offered.after, greatest(bid.before, bid.after)
            FROM hupx.curve_arrays c
            CROSS JOIN hupx_store.levelled(c.supply_prices, c.supply_volumes, 1) supply
            CROSS JOIN hupx_store.levelled(c.demand_prices, c.demand_volumes, -1) demand
            CROSS JOIN hupx_store.volumes_around(supply.prices, supply.volumes, u.usual_eur_mwh)
                offered
            CROSS JOIN hupx_store.volumes_around(demand.prices, demand.volumes, u.usual_eur_mwh) bid
            WHERE (c.delivery_day, c.auction, c.delivery_start)
                = (s.delivery_day, u.auction, s.curves_start)
            OFFSET 0
        ) at_usual (supply, demand) ON true
        CROSS JOIN LATERAL (
            VALUES ('supply', at_usual.supply), ('demand', at_usual.demand),
                   ('residual', s.residual), ('position', s.position)
        ) m (name, mw)
        GROUP BY 1, 2, 3, 4, 5, 6
    ), means AS (
        SELECT c.rank, c.name, min(c.delivery_start) AS first, max(c.delivery_end) AS last,
               round(avg(c.price_eur_mwh), 2) AS mean, round(avg(c.usual_eur_mwh), 2) AS usual,
               CASE WHEN count(c.mw) = count(*) THEN round(avg(c.mw)::numeric, 1)::float8 END AS mw
        FROM changes c GROUP BY c.rank, c.name
    )
    SELECT auction, day, m.first, m.last, m.first AT TIME ZONE 'Europe/Budapest',
           m.rank, m.mean, m.usual,
           max(m.mw) FILTER (WHERE m.name = 'supply'), max(m.mw) FILTER (WHERE m.name = 'demand'),
           max(m.mw) FILTER (WHERE m.name = 'residual'),
           max(m.mw) FILTER (WHERE m.name = 'position')
    FROM means m GROUP BY m.rank, m.first, m.last, m.mean, m.usual ORDER BY m.rank;
END;

COMMENT ON FUNCTION hupx.unusual_stretches IS
    'The stretches of a brief: up to three, of which rank 1 is furthest from `usual_prices`. Each '
    'change is a mean over the stretch, less that of the like days that have the figure. Supply is '
    'what is offered up to the usual price, and demand what is bid from it. A change is NULL '
    'unless it is known throughout the stretch.';
