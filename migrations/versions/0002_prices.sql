-- Frozen: a change goes into a new migration.

CREATE TABLE hupx_store.official_prices (
    delivery_day DATE NOT NULL,
    auction TEXT NOT NULL,
    delivery_start TIMESTAMP WITH TIME ZONE NOT NULL,
    minutes SMALLINT NOT NULL,
    price_cents INTEGER NOT NULL,
    sighting_id BIGINT NOT NULL,
    PRIMARY KEY (delivery_start, auction),
    FOREIGN KEY(sighting_id) REFERENCES hupx_store.sightings (id)
);
CREATE INDEX official_prices_by_day ON hupx_store.official_prices (delivery_day, auction);
COMMENT ON TABLE hupx_store.official_prices IS 'Published prices. Periods of one auction never overlap.';

CREATE OR REPLACE FUNCTION hupx_store.hour_of(moment timestamptz) RETURNS timestamptz
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN date_bin('1 hour', moment, timestamptz '2000-01-01 00:00Z');

COMMENT ON FUNCTION hupx_store.hour_of IS
    'The start of the hour. Unlike date_trunc, it ignores the session''s time zone.';

CREATE OR REPLACE FUNCTION hupx_store.billionths(value float8) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN round(value * 1e9::float8)::numeric * 1e-9;

COMMENT ON FUNCTION hupx_store.billionths IS
    'A float without its residue, so that rounding it to cents gets the ties right.';

CREATE OR REPLACE VIEW hupx_store.best_prices AS
SELECT o.delivery_day, o.auction, o.delivery_start, o.minutes, o.price_cents, 'official' AS basis,
       0::float8 AS uncertainty, c.volume_mw,
       o.price_cents * 0.01::float8 AS plausible_low, o.price_cents * 0.01::float8 AS plausible_high
FROM hupx_store.official_prices o
LEFT JOIN hupx_store.clearings c USING (delivery_day, auction, delivery_start, minutes)
UNION ALL
SELECT c.delivery_day, c.auction, c.delivery_start, c.minutes, c.price_cents,
       CASE WHEN c.status = 'price_range' THEN 'midpoint'
            WHEN c.price_cents IS NOT NULL THEN 'crossing' END,
       CASE WHEN c.price_cents IS NOT NULL THEN c.plausible_high - c.plausible_low END,
       c.volume_mw, c.plausible_low, c.plausible_high
FROM hupx_store.clearings c
WHERE NOT EXISTS (
    SELECT FROM hupx_store.official_prices o
    WHERE (o.delivery_day, o.auction) = (c.delivery_day, c.auction)
      AND hupx_store.hour_of(o.delivery_start) = hupx_store.hour_of(c.delivery_start)
      AND (o.delivery_start = c.delivery_start OR o.minutes <> c.minutes)
);

COMMENT ON VIEW hupx_store.best_prices IS
    'Official prices, and the clearings that none of them overlaps. The price is NULL where the '
    'curves give none.';

CREATE OR REPLACE VIEW hupx_store.quarter_hour_prices AS
SELECT b.delivery_day, b.auction,
       b.delivery_start + make_interval(mins => q.minute) AS delivery_start,
       b.price_cents, b.basis, b.uncertainty, b.plausible_low, b.plausible_high
FROM hupx_store.best_prices b
JOIN (VALUES (0), (15), (30), (45)) q (minute) ON q.minute < b.minutes
WHERE b.price_cents IS NOT NULL;

COMMENT ON VIEW hupx_store.quarter_hour_prices IS
    'The best prices, with an hour''s price repeated for each of its quarter-hours.';

CREATE OR REPLACE VIEW hupx.prices AS
SELECT b.auction, b.delivery_day,
       p.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       p.period_no, p.period_label,
       b.price_cents * 0.01 AS price_eur_mwh, b.basis, b.uncertainty AS uncertainty_eur_mwh,
       b.volume_mw
FROM hupx_store.best_prices b
CROSS JOIN hupx_store.period(b.delivery_day, b.delivery_start, b.minutes) p
WHERE b.price_cents IS NOT NULL;

COMMENT ON VIEW hupx.prices IS
    'One row per period with an official or a recomputed price. Start here. Where the two differ '
    'in length, the official periods are shown.';
COMMENT ON COLUMN hupx.prices.price_eur_mwh IS
    'EUR/MWh: the official price where one is loaded, else the crossing of the curves.';
COMMENT ON COLUMN hupx.prices.basis IS
    '`official`; else recomputed: `midpoint` of a price range, or `crossing`.';
COMMENT ON COLUMN hupx.prices.uncertainty_eur_mwh IS
    'The width of the plausible range in EUR/MWh; 0 for an official price.';
COMMENT ON COLUMN hupx.prices.volume_mw IS
    'MW at the crossing; NULL without curves for this period. It includes the net position, so it '
    'is not HUPX''s traded volume.';

CREATE OR REPLACE VIEW hupx.prices_quarter_hourly AS
SELECT q.auction, q.delivery_day, p.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       q.price_cents * 0.01 AS price_eur_mwh, q.basis, q.uncertainty AS uncertainty_eur_mwh
FROM hupx_store.quarter_hour_prices q
CROSS JOIN hupx_store.period(q.delivery_day, q.delivery_start, 15) p;

COMMENT ON VIEW hupx.prices_quarter_hourly IS
    'One row per auction and quarter-hour with a price, on both sides of the DAM''s change from '
    'hours to quarter-hours.';
COMMENT ON COLUMN hupx.prices_quarter_hourly.price_eur_mwh IS
    'EUR/MWh, as in `prices`. An hour''s price appears four times.';
COMMENT ON COLUMN hupx.prices_quarter_hourly.basis IS
    '`official`; else recomputed: `midpoint` of a price range, or `crossing`.';
COMMENT ON COLUMN hupx.prices_quarter_hourly.uncertainty_eur_mwh IS
    'The width of the plausible range in EUR/MWh; 0 for an official price.';

CREATE OR REPLACE VIEW hupx.prices_hourly AS
SELECT h.auction, h.delivery_day, p.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       CASE WHEN h.priced_minutes = 60 THEN round(h.cent_minutes / 6000.0, 2) END AS price_eur_mwh,
       h.basis,
       CASE WHEN h.priced_minutes = 60 THEN h.uncertainty_minutes / 60 END AS uncertainty_eur_mwh,
       CASE WHEN h.minutes_with_volume = 60 THEN h.mw_minutes / 60 END AS volume_mwh,
       h.priced_minutes IS NOT DISTINCT FROM 60 AS is_complete
FROM (
    SELECT delivery_day, auction, hupx_store.hour_of(delivery_start) AS start,
           sum(price_cents::float8 * minutes)::bigint AS cent_minutes,
           sum(minutes) FILTER (WHERE price_cents IS NOT NULL) AS priced_minutes,
           CASE WHEN min(basis COLLATE "C") <> max(basis COLLATE "C") THEN 'mixed'
                ELSE min(basis COLLATE "C") END COLLATE "default" AS basis,
           sum(uncertainty * minutes) AS uncertainty_minutes,
           sum(volume_mw * minutes) AS mw_minutes,
           sum(minutes) FILTER (WHERE volume_mw IS NOT NULL) AS minutes_with_volume
    FROM hupx_store.best_prices
    GROUP BY delivery_day, auction, start
) h
CROSS JOIN hupx_store.period(h.delivery_day, h.start, 60) p;

COMMENT ON VIEW hupx.prices_hourly IS 'One row per auction and hour that has curves or a price.';
COMMENT ON COLUMN hupx.prices_hourly.price_eur_mwh IS
    'The mean in EUR/MWh; NULL unless the whole hour has a price.';
COMMENT ON COLUMN hupx.prices_hourly.basis IS
    'As in `prices`, or `mixed` where the periods differ.';
COMMENT ON COLUMN hupx.prices_hourly.uncertainty_eur_mwh IS
    'The mean width of the plausible range in EUR/MWh; NULL with the price.';
COMMENT ON COLUMN hupx.prices_hourly.volume_mwh IS
    'MWh at the crossings, net position included; NULL unless every period has curves.';
COMMENT ON COLUMN hupx.prices_hourly.is_complete IS 'Whether the whole hour has a price.';

CREATE OR REPLACE VIEW hupx.prices_daily AS
SELECT d.auction, d.delivery_day,
       CASE WHEN d.priced_minutes = day.minutes
            THEN round(d.cent_minutes / (100.0 * day.minutes), 2) END AS base_eur_mwh,
       CASE WHEN d.peak_minutes = 720
            THEN round(d.peak_cent_minutes / (100.0 * 720), 2) END AS peak_eur_mwh,
       CASE WHEN d.priced_minutes - coalesce(d.peak_minutes, 0) = day.minutes - 720
            THEN round(
                (d.cent_minutes - coalesce(d.peak_cent_minutes, 0))
                    / (100.0 * (day.minutes - 720)), 2
            ) END AS off_peak_eur_mwh,
       d.low * 0.01 AS low_eur_mwh, d.high * 0.01 AS high_eur_mwh, d.basis,
       CASE WHEN d.priced_minutes = delivered.minutes
            THEN d.uncertainty_minutes / delivered.minutes END AS uncertainty_eur_mwh,
       CASE WHEN d.minutes_with_volume = delivered.minutes THEN d.mw_minutes / 60 END AS volume_mwh,
       d.priced_minutes IS NOT DISTINCT FROM delivered.minutes AS is_complete
FROM (
    SELECT delivery_day, auction, min(price_cents) AS low, max(price_cents) AS high,
           sum(price_cents::float8 * minutes)::bigint AS cent_minutes,
           sum(minutes) FILTER (WHERE price_cents IS NOT NULL) AS priced_minutes,
           (sum(price_cents::float8 * minutes) FILTER (WHERE is_peak))::bigint AS peak_cent_minutes,
           sum(minutes) FILTER (WHERE is_peak AND price_cents IS NOT NULL) AS peak_minutes,
           CASE WHEN min(basis COLLATE "C") <> max(basis COLLATE "C") THEN 'mixed'
                ELSE min(basis COLLATE "C") END COLLATE "default" AS basis,
           sum(uncertainty * minutes) AS uncertainty_minutes,
           sum(volume_mw * minutes) AS mw_minutes,
           sum(minutes) FILTER (WHERE volume_mw IS NOT NULL) AS minutes_with_volume
    FROM hupx_store.best_prices
    CROSS JOIN LATERAL (
        SELECT (delivery_start AT TIME ZONE 'Europe/Budapest')::time BETWEEN '08:00' AND '19:59'
    ) clock (is_peak)
    GROUP BY delivery_day, auction
) d
CROSS JOIN LATERAL (
    SELECT date_part(
        'epoch', hupx_store.midnight(d.delivery_day + 1) - hupx_store.midnight(d.delivery_day)
    )::integer / 60
) day (minutes)
CROSS JOIN LATERAL (
    SELECT CASE d.auction WHEN 'IDA3' THEN 720 ELSE day.minutes END
) delivered (minutes);

COMMENT ON VIEW hupx.prices_daily IS
    'One row per auction and day that has curves or a price. Means are weighted by time, and NULL '
    'unless every period in them has a price, so IDA3 has none.';
COMMENT ON COLUMN hupx.prices_daily.base_eur_mwh IS 'The mean of the whole day, in EUR/MWh.';
COMMENT ON COLUMN hupx.prices_daily.peak_eur_mwh IS
    'The mean from 08:00 to 20:00, on every day of the week, in EUR/MWh.';
COMMENT ON COLUMN hupx.prices_daily.off_peak_eur_mwh IS 'The mean of the other hours, in EUR/MWh.';
COMMENT ON COLUMN hupx.prices_daily.low_eur_mwh IS
    'The lowest price of a period in EUR/MWh, among those that have one.';
COMMENT ON COLUMN hupx.prices_daily.high_eur_mwh IS
    'The highest price of a period in EUR/MWh, among those that have one.';
COMMENT ON COLUMN hupx.prices_daily.basis IS 'As in `prices`, or `mixed` where the periods differ.';
COMMENT ON COLUMN hupx.prices_daily.uncertainty_eur_mwh IS
    'The mean width of the plausible range in EUR/MWh; NULL unless complete.';
COMMENT ON COLUMN hupx.prices_daily.volume_mwh IS
    'MWh at the crossings, net position included; NULL unless every period has curves.';
COMMENT ON COLUMN hupx.prices_daily.is_complete IS
    'Whether every period that the auction delivers has a price.';

CREATE OR REPLACE VIEW hupx.spreads AS
SELECT q.delivery_day, p.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       q.dam * 0.01 AS dam_eur_mwh, q.dam_uncertainty_eur_mwh,
       q.ida1 * 0.01 AS ida1_eur_mwh, q.ida1_uncertainty_eur_mwh,
       q.ida2 * 0.01 AS ida2_eur_mwh, q.ida2_uncertainty_eur_mwh,
       q.ida3 * 0.01 AS ida3_eur_mwh, q.ida3_uncertainty_eur_mwh,
       (q.ida1 - q.dam) * 0.01 AS ida1_minus_dam_eur_mwh,
       (q.ida2 - q.dam) * 0.01 AS ida2_minus_dam_eur_mwh,
       (q.ida3 - q.dam) * 0.01 AS ida3_minus_dam_eur_mwh,
       (q.ida2 - q.ida1) * 0.01 AS ida2_minus_ida1_eur_mwh,
       (q.ida3 - q.ida2) * 0.01 AS ida3_minus_ida2_eur_mwh
FROM (
    SELECT delivery_day, delivery_start,
           max(price_cents) FILTER (WHERE auction = 'DAM') AS dam,
           max(uncertainty) FILTER (WHERE auction = 'DAM') AS dam_uncertainty_eur_mwh,
           max(price_cents) FILTER (WHERE auction = 'IDA1') AS ida1,
           max(uncertainty) FILTER (WHERE auction = 'IDA1') AS ida1_uncertainty_eur_mwh,
           max(price_cents) FILTER (WHERE auction = 'IDA2') AS ida2,
           max(uncertainty) FILTER (WHERE auction = 'IDA2') AS ida2_uncertainty_eur_mwh,
           max(price_cents) FILTER (WHERE auction = 'IDA3') AS ida3,
           max(uncertainty) FILTER (WHERE auction = 'IDA3') AS ida3_uncertainty_eur_mwh
    FROM hupx_store.quarter_hour_prices
    GROUP BY delivery_day, delivery_start
) q
CROSS JOIN hupx_store.period(q.delivery_day, q.delivery_start, 15) p;

COMMENT ON VIEW hupx.spreads IS
    'One row per quarter-hour in which any auction has a price: the four side by side. A price '
    'may be official or recomputed; see its uncertainty.';
COMMENT ON COLUMN hupx.spreads.dam_eur_mwh IS
    'The price of the DAM in EUR/MWh, as in `prices_quarter_hourly`; NULL without one.';
COMMENT ON COLUMN hupx.spreads.dam_uncertainty_eur_mwh IS
    'The width of the plausible range in EUR/MWh; 0 for an official price.';
COMMENT ON COLUMN hupx.spreads.ida1_eur_mwh IS
    'The price of IDA1 in EUR/MWh, as in `prices_quarter_hourly`; NULL without one.';
COMMENT ON COLUMN hupx.spreads.ida1_uncertainty_eur_mwh IS
    'The width of the plausible range in EUR/MWh; 0 for an official price.';
COMMENT ON COLUMN hupx.spreads.ida2_eur_mwh IS
    'The price of IDA2 in EUR/MWh, as in `prices_quarter_hourly`; NULL without one.';
COMMENT ON COLUMN hupx.spreads.ida2_uncertainty_eur_mwh IS
    'The width of the plausible range in EUR/MWh; 0 for an official price.';
COMMENT ON COLUMN hupx.spreads.ida3_eur_mwh IS
    'The price of IDA3 in EUR/MWh, as in `prices_quarter_hourly`; NULL without one.';
COMMENT ON COLUMN hupx.spreads.ida3_uncertainty_eur_mwh IS
    'The width of the plausible range in EUR/MWh; 0 for an official price.';
COMMENT ON COLUMN hupx.spreads.ida1_minus_dam_eur_mwh IS
    'IDA1 less DAM, in EUR/MWh; NULL without both.';
COMMENT ON COLUMN hupx.spreads.ida2_minus_dam_eur_mwh IS
    'IDA2 less DAM, in EUR/MWh; NULL without both.';
COMMENT ON COLUMN hupx.spreads.ida3_minus_dam_eur_mwh IS
    'IDA3 less DAM, in EUR/MWh; NULL without both.';
COMMENT ON COLUMN hupx.spreads.ida2_minus_ida1_eur_mwh IS
    'IDA2 less IDA1, in EUR/MWh; NULL without both.';
COMMENT ON COLUMN hupx.spreads.ida3_minus_ida2_eur_mwh IS
    'IDA3 less IDA2, in EUR/MWh; NULL without both.';

CREATE OR REPLACE VIEW hupx.reconciliation AS
SELECT c.auction, c.delivery_day,
       p.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       p.period_no, p.period_label,
       o.price_cents * 0.01 AS official_price_eur_mwh,
       c.price_cents * 0.01 AS recomputed_price_eur_mwh,
       CASE
           WHEN o.price_cents = c.price_cents THEN 'match'
           -- Half a cent for the official price's rounding, and a trace for that of floats.
           WHEN o.price_cents BETWEEN c.plausible_low * 100 - 0.5000001
                                  AND c.plausible_high * 100 + 0.5000001 THEN 'consistent'
           ELSE 'mismatch'
       END AS verdict
FROM hupx_store.clearings c
JOIN hupx_store.official_prices o USING (delivery_day, auction, delivery_start, minutes)
CROSS JOIN hupx_store.period(c.delivery_day, c.delivery_start, c.minutes) p
WHERE c.price_cents IS NOT NULL;

COMMENT ON VIEW hupx.reconciliation IS
    'One row per period that has both an official and a recomputed price.';
COMMENT ON COLUMN hupx.reconciliation.official_price_eur_mwh IS 'The published price in EUR/MWh.';
COMMENT ON COLUMN hupx.reconciliation.recomputed_price_eur_mwh IS
    'The crossing of the curves in EUR/MWh.';
COMMENT ON COLUMN hupx.reconciliation.verdict IS
    '`match` to the cent; `consistent` with the plausible range, give or take half a cent; else '
    '`mismatch`.';

CREATE OR REPLACE FUNCTION hupx_store.paradox(is_executed boolean, gain numeric) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN is_executed AND gain < -0.005 THEN 'accepted'
    WHEN NOT is_executed AND gain >= -0.005 THEN 'rejected'
    WHEN gain IS NOT NULL THEN 'no'
END;

COMMENT ON FUNCTION hupx_store.paradox IS
    'The paradox flag that a block''s gain per MWh calls for.';

CREATE OR REPLACE VIEW hupx_store.block_gains AS
SELECT b.delivery_day, b.auction, b.block_no, b.block_type, b.offered_mwh, b.executed_mwh,
       b.acceptance_ratio, b.reported_paradox, b.minutes, b.period_nos, b.volumes_mw,
       mean.price AS average_price,
       s.sign * (mean.price - b.limit_cents * 0.01) AS gain,
       s.sign * (mean.low - b.limit_cents * 0.01) AS gain_at_low,
       s.sign * (mean.high - b.limit_cents * 0.01) AS gain_at_high
FROM hupx_store.blocks b
CROSS JOIN LATERAL (SELECT CASE b.side WHEN 'supply' THEN 1 WHEN 'demand' THEN -1 END) s (sign)
LEFT JOIN (
    SELECT delivery_day, auction,
           array_agg(
               date_part('epoch', delivery_start - hupx_store.midnight(delivery_day))::integer / 60
           ) AS minutes,
           array_agg(price_cents) AS cents,
           array_agg(round(hupx_store.billionths(plausible_low) * 100)::integer) AS low,
           array_agg(round(hupx_store.billionths(plausible_high) * 100)::integer) AS high
    FROM hupx_store.quarter_hour_prices
    GROUP BY delivery_day, auction
) day USING (delivery_day, auction)
LEFT JOIN LATERAL (
    SELECT hupx_store.billionths(sum(day.cents[at] * weight) / sum(weight) / 100) AS price,
           hupx_store.billionths(sum(day.low[at] * weight) / sum(weight) / 100) AS low,
           hupx_store.billionths(sum(day.high[at] * weight) / sum(weight) / 100) AS high
    FROM (
        SELECT array_position(day.minutes, (v.period_no - 1) * b.minutes + q.minute), abs(v.mw)
        FROM unnest(b.period_nos, b.volumes_mw) v (period_no, mw)
        JOIN (VALUES (0), (15), (30), (45)) q (minute) ON q.minute < b.minutes
        WHERE v.mw <> 0
        OFFSET 0
    ) quarter (at, weight)
    HAVING count(at) = count(*)
) mean ON true;

COMMENT ON VIEW hupx_store.block_gains IS
    'Each block''s gain per MWh, at its average price and at both ends of the plausible ranges. A '
    'day''s prices are gathered into arrays, so that no plan searches the tables for every '
    'period.';

CREATE OR REPLACE VIEW hupx.block_analysis AS
SELECT b.auction, b.delivery_day, b.block_no,
       round(b.average_price, 2) AS average_price_eur_mwh,
       m.moneyness,
       m.paradox AS recomputed_paradox,
       round(b.gain * b.executed_mwh::numeric, 2) AS realised_surplus_eur,
       CASE WHEN b.gain > 0
                THEN round(
                    b.gain * greatest(b.offered_mwh::numeric - b.executed_mwh::numeric, 0), 2
                )
            WHEN b.gain <= 0 THEN 0.00 END AS forgone_surplus_eur,
       CASE
           WHEN m.paradox = b.reported_paradox THEN 'agrees'
           WHEN m.paradox IS NULL OR b.reported_paradox IS NULL OR b.reported_paradox IN (
               hupx_store.paradox(b.executed_mwh <> 0, b.gain_at_low),
               hupx_store.paradox(b.executed_mwh <> 0, b.gain_at_high)
           ) THEN 'uncertain'
           WHEN b.block_type IN ('linked', 'exclusive', 'loop') THEN 'explained'
           -- It may be the parent of a linked block, whose gain makes up for its loss.
           WHEN b.block_type = 'normal' AND m.moneyness = 'out' AND bool_or(b.block_type = 'linked')
               OVER (PARTITION BY b.delivery_day, b.auction) THEN 'explained'
           ELSE 'differs'
       END AS verdict
FROM hupx_store.block_gains b
CROSS JOIN LATERAL (
    SELECT CASE WHEN b.gain > 0.005 THEN 'in'
                WHEN b.gain >= -0.005 THEN 'at'
                WHEN b.gain < -0.005 THEN 'out' END,
           hupx_store.paradox(b.executed_mwh <> 0, b.gain)
) m (moneyness, paradox);

COMMENT ON VIEW hupx.block_analysis IS
    'One row per block: how it fared against `prices`. Its gain per MWh is the unrounded average '
    'price less its limit for a sale, and the reverse for a purchase.';
COMMENT ON COLUMN hupx.block_analysis.average_price_eur_mwh IS
    'The price in EUR/MWh, weighted by the offered volumes; NULL unless all its periods have one.';
COMMENT ON COLUMN hupx.block_analysis.moneyness IS
    '`in` for a gain, `out` for a loss, and `at` within half a cent of neither.';
COMMENT ON COLUMN hupx.block_analysis.recomputed_paradox IS
    '`rejected` while in or at the money, `accepted` while out of it, else `no`.';
COMMENT ON COLUMN hupx.block_analysis.realised_surplus_eur IS
    'The gain times the executed MWh, in EUR.';
COMMENT ON COLUMN hupx.block_analysis.forgone_surplus_eur IS
    'A positive gain times the MWh not executed, in EUR; else 0.';
COMMENT ON COLUMN hupx.block_analysis.verdict IS
    'Against HUPX''s flag: `agrees`; `uncertain` if a price or the flag is absent, or the '
    'plausible prices allow both answers; `explained` for a linked, loop or exclusive block, or a '
    'normal one out of the money in an auction with linked blocks; else `differs`.';

CREATE OR REPLACE VIEW hupx.block_volumes AS
SELECT v.auction, v.delivery_day,
       p.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       p.period_no, p.period_label,
       v.side, v.offered_mw, v.executed_mw, v.paradoxically_rejected_mw
FROM (
    SELECT b.delivery_day, b.auction, b.minutes, offer.period_no,
           CASE WHEN offer.mw > 0 THEN 'demand' ELSE 'supply' END AS side,
           sum(abs(offer.mw)) AS offered_mw,
           CASE WHEN count(share.executed) = count(*) THEN sum(abs(offer.mw) * share.executed) END
               AS executed_mw,
           CASE WHEN count(share.lost) = count(*) THEN sum(abs(offer.mw) * share.lost) END
               AS paradoxically_rejected_mw
    FROM hupx_store.block_gains b
    CROSS JOIN LATERAL (
        SELECT abs(b.acceptance_ratio),
               CASE 'rejected' = coalesce(
                   b.reported_paradox,
                   hupx_store.paradox(b.executed_mwh <> 0, b.gain),
                   CASE WHEN b.executed_mwh <> 0 THEN 'no' END
               )
                   WHEN true THEN greatest(1 - abs(b.acceptance_ratio), 0)
                   WHEN false THEN 0
               END
        OFFSET 0  -- Once for a block, not for each of its periods.
    ) share (executed, lost)
    CROSS JOIN unnest(b.period_nos, b.volumes_mw) offer (period_no, mw)
    WHERE offer.mw <> 0
    GROUP BY 1, 2, 3, 4, 5
) v
CROSS JOIN hupx_store.period(
    v.delivery_day,
    hupx_store.midnight(v.delivery_day) + make_interval(mins => (v.period_no - 1) * v.minutes),
    v.minutes
) p;

COMMENT ON VIEW hupx.block_volumes IS
    'One row per period and side in which blocks offer volume. The executed volume is already in '
    'the curves.';
COMMENT ON COLUMN hupx.block_volumes.offered_mw IS
    'MW offered by all blocks. Every member of an exclusive group counts.';
COMMENT ON COLUMN hupx.block_volumes.executed_mw IS
    'MW executed; NULL if that is unknown for a block.';
COMMENT ON COLUMN hupx.block_volumes.paradoxically_rejected_mw IS
    'MW not executed of the blocks that HUPX flags as paradoxically rejected or, where it gives '
    'no flag, that `block_analysis` does. NULL if a rejected block has neither a flag nor prices.';

CREATE OR REPLACE FUNCTION hupx_store.level_curve(
    auction text, delivery_start timestamptz, side text
)
RETURNS TABLE (prices float8[], volumes float8[])
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT array_agg(price ORDER BY no), array_agg(level ORDER BY no)
    FROM (
        SELECT c.point_no, c.price_eur_mwh, c.volume_mw,
               CASE c.side WHEN 'demand' THEN min(c.volume_mw) OVER so_far
                           ELSE max(c.volume_mw) OVER so_far END
        FROM hupx.curve_points c
        WHERE (c.auction, c.delivery_start, c.side)
            = (level_curve.auction, level_curve.delivery_start, level_curve.side)
        WINDOW so_far AS (ORDER BY c.point_no)
    ) point (no, price, volume, level)
    HAVING max(abs(level - volume)) <= 0.01 + 1e-8;
END;

COMMENT ON FUNCTION hupx_store.level_curve IS
    'A curve without its rounding bumps; no row if it is absent or slopes the wrong way.';

CREATE OR REPLACE FUNCTION hupx_store.volumes_around(
    prices float8[], volumes float8[], price float8
)
RETURNS TABLE (before float8, after float8)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT CASE WHEN prices[i] = price THEN volumes[array_position(prices, price)] ELSE mw END, mw
    FROM (SELECT width_bucket(price, prices)) below (i)
    CROSS JOIN LATERAL (
        SELECT CASE
            WHEN i IN (0, cardinality(prices)) THEN volumes[greatest(i, 1)]
            ELSE (volumes[i + 1] - volumes[i]) / (prices[i + 1] - prices[i]) * (price - prices[i])
                + volumes[i]
        END
    ) line (mw);
END;

COMMENT ON FUNCTION hupx_store.volumes_around IS
    'A curve''s volume at a price, before any step there and after it.';

CREATE OR REPLACE FUNCTION hupx.volume_at(
    auction text, delivery_start timestamptz, side text, price_eur_mwh float8
) RETURNS float8
LANGUAGE sql STABLE STRICT PARALLEL SAFE
BEGIN ATOMIC
    SELECT greatest(v.before, v.after)
    FROM hupx_store.level_curve(auction, delivery_start, side) c
    CROSS JOIN hupx_store.volumes_around(c.prices, c.volumes, price_eur_mwh) v
    WHERE price_eur_mwh <> 'NaN';
END;

COMMENT ON FUNCTION hupx.volume_at IS
    'MW on a period''s `demand` or `supply` curve at a price in EUR/MWh; on a step, the larger '
    'volume. NULL if the curve is absent or invalid.';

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
    'this overstates real moves in a coupled zone.';

CREATE OR REPLACE VIEW hupx.files AS
SELECT s.report, nullif(s.market, 'IDA') AS auction, s.delivery_day, s.file_name, s.sha256,
       c.size_bytes, s.origin, s.source_modified_at, s.fetched_at, s.outcome, s.detail,
       s.id IN (SELECT sighting_id FROM hupx_store.revisions WHERE completeness <> 'empty')
           OR s.id IN (SELECT DISTINCT sighting_id FROM hupx_store.official_prices) AS is_current
FROM hupx_store.sightings s
JOIN hupx_store.contents c USING (sha256);

COMMENT ON VIEW hupx.files IS
    'One row per sighting of a file with changed contents. Each is in the archive, invalid ones '
    'too.';
COMMENT ON COLUMN hupx.files.report IS '`curves`, `blocks` or `prices`.';
COMMENT ON COLUMN hupx.files.auction IS
    'The file''s auction; NULL for the IDA workbook and for price files.';
COMMENT ON COLUMN hupx.files.delivery_day IS
    'The day of delivery in Budapest; NULL for price files.';
COMMENT ON COLUMN hupx.files.file_name IS 'Its name at the source.';
COMMENT ON COLUMN hupx.files.sha256 IS 'The hash of its bytes, in hexadecimal.';
COMMENT ON COLUMN hupx.files.size_bytes IS 'Its size before compression.';
COMMENT ON COLUMN hupx.files.origin IS 'Its path or URL, without credentials.';
COMMENT ON COLUMN hupx.files.source_modified_at IS 'The time that the source gave it, if any.';
COMMENT ON COLUMN hupx.files.fetched_at IS 'When it was fetched.';
COMMENT ON COLUMN hupx.files.outcome IS '`loaded` or `invalid`.';
COMMENT ON COLUMN hupx.files.detail IS 'Why it is invalid.';
COMMENT ON COLUMN hupx.files.is_current IS 'Whether some of today''s rows come from it.';

CREATE OR REPLACE VIEW hupx.findings AS
SELECT auction, delivery_day, check_name, severity, detail
FROM hupx_store.findings
UNION ALL
SELECT a.auction, s.delivery_day, 'valid_file', 'error', s.file_name || ': ' || s.detail
FROM hupx_store.latest_sightings s
JOIN (VALUES ('DAM'), ('IDA1'), ('IDA2'), ('IDA3')) a (auction) ON starts_with(a.auction, s.market)
WHERE s.outcome = 'invalid'
UNION ALL
SELECT auction, delivery_day, 'official_price', 'warning',
       period_label || ': the curves cross at ' || recomputed_price_eur_mwh
           || ', but the official price is ' || official_price_eur_mwh
FROM hupx.reconciliation
WHERE verdict = 'mismatch';

COMMENT ON VIEW hupx.findings IS 'One row per failed check. A finding goes when its cause does.';
COMMENT ON COLUMN hupx.findings.auction IS
    '`DAM`, `IDA1`, `IDA2` or `IDA3`; NULL for a broken scenario file.';
COMMENT ON COLUMN hupx.findings.delivery_day IS
    'The day of delivery in Budapest; NULL for a broken scenario file.';
COMMENT ON COLUMN hupx.findings.check_name IS
    'Of files: `valid_file`. Of curves: `complete_periods`, `valid_curves`, '
    '`non_negative_volumes`, `price_in_every_period`. Of blocks: `consistent_blocks`, '
    '`known_block_text`. Of prices: `official_price`. Of scenarios: `valid_scenario`, '
    '`scenario_fits`.';
COMMENT ON COLUMN hupx.findings.severity IS
    '`error` where data is absent or out of date, else `warning`.';
COMMENT ON COLUMN hupx.findings.detail IS 'What is wrong, and where.';

-- Describes the columns that mean the same everywhere, unless a view has its own words for one.
DO $$
DECLARE
    statement text;
BEGIN
    FOR statement IN
        SELECT format('COMMENT ON COLUMN hupx.%I.%I IS %L', c.relname, a.attname, shared.meaning)
        FROM (VALUES
            ('auction', '`DAM`, `IDA1`, `IDA2` or `IDA3`.'),
            ('delivery_day', 'The day of delivery in Budapest. Filter on it for fast answers.'),
            ('delivery_start', 'When delivery begins.'),
            ('delivery_end', 'When delivery ends; that instant is not included.'),
            ('duration_hours', 'The length in hours: 0.25 or 1.'),
            ('local_start',
             'The start on Budapest''s wall clock, without a zone. Not unique on a 25-hour day.'),
            ('period_no', 'Counts from 1 at midnight, so IDA3 usually starts at 49.'),
            ('period_label',
             'By the clock: `13Q2`, or `13` for an hour. `B` marks the repeated hour: `02Q1B`.'),
            ('side', '`demand` or `supply`.'),
            ('block_no', 'The block''s place in its sheet, from 1. A revision may change it.'),
            ('scenario', 'The name of the order file, without its ending.')
        ) shared (name, meaning)
        JOIN pg_attribute a ON a.attname = shared.name
        JOIN pg_class c ON c.oid = a.attrelid
        WHERE c.relnamespace = 'hupx'::regnamespace AND pg_has_role(c.relowner, 'USAGE')
          AND col_description(c.oid, a.attnum) IS NULL
    LOOP
        EXECUTE statement;
    END LOOP;
END
$$;
