CREATE OR REPLACE VIEW hupx.sensitivity AS
SELECT c.auction, c.delivery_day,
       c.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       p.period_no, p.period_label,
       s.shift_mw, coalesce(s.status, c.status) AS status,
       c.price_cents * 0.01 AS price_before_eur_mwh,
       s.cents * 0.01 AS price_after_eur_mwh,
       (s.cents - c.price_cents) * 0.01 AS price_change_eur_mwh
FROM hupx_store.clearings c
CROSS JOIN LATERAL (
    SELECT * FROM hupx_store.period(c.delivery_day, c.delivery_start, c.minutes)
    OFFSET 0  -- Once for a period, not for each of its rows.
) p
CROSS JOIN unnest(c.shifts_mw, c.shifted_statuses, c.shifted_cents) s (shift_mw, status, cents);

COMMENT ON VIEW hupx.sensitivity IS
    'One row per period and shift: the most that the price could move if price-taking volume were '
    'added. Flows and blocks are held fixed. In a coupled zone, real moves are far smaller.';
COMMENT ON COLUMN hupx.sensitivity.shift_mw IS
    'MW of added demand (positive) or supply (negative): ±10, 25, 50, 100, 250 or 500.';
COMMENT ON COLUMN hupx.sensitivity.status IS 'As in `clearing`, after the shift.';
COMMENT ON COLUMN hupx.sensitivity.price_before_eur_mwh IS
    'The crossing of the published curves in EUR/MWh; never the official price.';
COMMENT ON COLUMN hupx.sensitivity.price_after_eur_mwh IS
    'The furthest that the price could go: the crossing after the shift, in EUR/MWh.';
COMMENT ON COLUMN hupx.sensitivity.price_change_eur_mwh IS
    'The most that the price could move: after less before, in EUR/MWh.';
