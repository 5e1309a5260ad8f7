CREATE OR REPLACE FUNCTION hupx_store.like_days(day date, priced_days date[]) RETURNS date[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT CASE WHEN count(*) FILTER (WHERE is_alike) >= 2
                THEN array_agg(earlier ORDER BY earlier) FILTER (WHERE is_alike)
                ELSE array_agg(earlier ORDER BY earlier) END
    FROM unnest(priced_days) earlier
    CROSS JOIN LATERAL (
        SELECT (date_part('isodow', earlier) > 5) = (date_part('isodow', day) > 5)
    ) kind (is_alike)
    WHERE earlier BETWEEN day - 28 AND day - 1;
END;

COMMENT ON FUNCTION hupx_store.like_days IS
    'Of the priced days among the 28 before, the working days for a working day, and else the '
    'weekends; all of them if that gives fewer than two. NULL if there is none.';
CREATE OR REPLACE FUNCTION hupx.usual_prices(auction text, day date)
RETURNS TABLE (
    auction text, delivery_day date,
    delivery_start timestamptz, delivery_end timestamptz, duration_hours float8,
    local_start timestamp, period_no integer, period_label text,
    price_eur_mwh numeric, usual_eur_mwh numeric, threshold_eur_mwh numeric, like_days date[]
)
LANGUAGE sql STABLE PARALLEL SAFE SET jit = off
BEGIN ATOMIC
    -- The threshold needs the 28 days before, and each of those its own 28.
    WITH prices AS MATERIALIZED (
        SELECT p.delivery_day, p.delivery_start, p.local_start::time AS clock,
               p.price_eur_mwh AS price, (p.price_eur_mwh * 100)::float8 AS cents
        FROM hupx.prices_quarter_hourly p
        WHERE p.auction = usual_prices.auction AND p.delivery_day BETWEEN day - 56 AND day
    ), days AS MATERIALIZED (
        SELECT day - back AS judged,
               hupx_store.like_days(day - back, ARRAY(SELECT DISTINCT delivery_day FROM prices))
                   AS like_days
        FROM generate_series(0, 28) back
    ), clocks AS (
        -- On a 25-hour day, four clock times have two prices.
        SELECT d.judged, p.clock,
               round((percentile_cont(0.5) WITHIN GROUP (ORDER BY p.cents)
                      FILTER (WHERE p.delivery_day < d.judged))::numeric) * 0.01 AS usual,
               min(p.price) FILTER (WHERE p.delivery_day = d.judged) AS low,
               max(p.price) FILTER (WHERE p.delivery_day = d.judged) AS high
        FROM days d
        CROSS JOIN unnest(d.like_days || d.judged) taken (delivery_day)
        JOIN prices p USING (delivery_day)
        GROUP BY d.judged, p.clock
    ), threshold (eur_mwh) AS MATERIALIZED (
        SELECT CASE WHEN count(largest) < 7 THEN 50.00 ELSE round(
            greatest(25, percentile_cont(0.75) WITHIN GROUP (ORDER BY largest))::numeric, 2
        ) END
        FROM (
            SELECT max(greatest(high - usual, usual - low)) FROM clocks
            WHERE judged < day GROUP BY judged
        ) deviations (largest)
    )
    SELECT usual_prices.auction, day,
           q.delivery_start, q.delivery_end, q.duration_hours, q.local_start,
           q.period_no, q.period_label,
           p.price, c.usual, threshold.eur_mwh, d.like_days
    FROM generate_series(
        hupx_store.midnight(day), hupx_store.midnight(day + 1) - interval '15 minutes', '15 minutes'
    ) start
    CROSS JOIN hupx_store.period(day, start, 15) q
    JOIN clocks c ON (c.judged, c.clock) = (day, q.local_start::time)
    JOIN days d ON d.judged = day
    CROSS JOIN threshold
    LEFT JOIN prices p ON (p.delivery_day, p.delivery_start) = (day, q.delivery_start)
    WHERE c.usual IS NOT NULL
    ORDER BY q.delivery_start;
END;

COMMENT ON FUNCTION hupx.usual_prices IS
    'One row per quarter-hour of the day that has a usual price: the median of its clock time on '
    'the `like_days`. The threshold is the deviation from it at which a brief calls a price '
    'unusual. `price_eur_mwh` is NULL until the day has one.';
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
