CREATE OR REPLACE VIEW hupx.scenario_results AS
SELECT s.scenario, s.auction, s.delivery_day,
       p.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       p.period_no, p.period_label,
       s.status, c.price_cents * 0.01 AS price_before_eur_mwh,
       s.price_cents * 0.01 AS price_after_eur_mwh,
       s.net_fill_mw, s.cash_flow_cents * 0.01 AS cash_flow_eur,
       CASE WHEN d.has_current_prices THEN s.basis END AS basis,
       CASE WHEN d.has_current_prices THEN s.taker_price_cents * 0.01 END AS taker_price_eur_mwh,
       CASE WHEN d.has_current_prices THEN s.taker_net_fill_mw END AS taker_fill_mw,
       CASE WHEN d.has_current_prices THEN s.taker_cash_flow_cents * 0.01 END AS taker_cash_flow_eur,
       CASE WHEN s.status IS NOT NULL THEN d.absorption_mw_per_eur END AS absorption_mw_per_eur
FROM hupx_store.scenario_periods s
JOIN hupx_store.current_scenario_days d USING (scenario, delivery_day, auction)
LEFT JOIN hupx_store.clearings c USING (delivery_day, auction, delivery_start, minutes)
CROSS JOIN hupx_store.period(s.delivery_day, s.delivery_start, s.minutes) p;

COMMENT ON VIEW hupx.scenario_results IS
    'One row per scenario and period in which it has an order. The `taker_` columns leave the price '
    'unmoved. Those with impact are NULL without `HUPX_ABSORPTION` or curves. Until the next run, '
    'revised curves have no rows, and revised official prices no `taker_` values, or no rows under '
    'an absorption above 0.';
COMMENT ON COLUMN hupx.scenario_results.status IS 'As in `clearing`, with impact.';
COMMENT ON COLUMN hupx.scenario_results.price_before_eur_mwh IS
    'The crossing of the published curves in EUR/MWh; never the official price.';
COMMENT ON COLUMN hupx.scenario_results.price_after_eur_mwh IS
    'With impact: the crossing with the orders and the absorption in, in EUR/MWh.';
COMMENT ON COLUMN hupx.scenario_results.net_fill_mw IS
    'MW bought (positive) or sold (negative) by all its orders, with impact; NULL for an invalid curve.';
COMMENT ON COLUMN hupx.scenario_results.cash_flow_eur IS
    'EUR at the price after. A sale at a positive price is positive.';
COMMENT ON COLUMN hupx.scenario_results.basis IS 'That of the price taker''s price, as in `prices`.';
COMMENT ON COLUMN hupx.scenario_results.taker_price_eur_mwh IS 'The price of `prices`, in EUR/MWh.';
COMMENT ON COLUMN hupx.scenario_results.taker_fill_mw IS
    'MW bought (positive) or sold (negative) by all its orders at that price.';
COMMENT ON COLUMN hupx.scenario_results.taker_cash_flow_eur IS
    'EUR at that price. Volume on a step at exactly the price counts as filled.';
COMMENT ON COLUMN hupx.scenario_results.absorption_mw_per_eur IS
    'The MW that neighbours are assumed to take up for each EUR/MWh that the price moves; NULL '
    'without impact. At 0, the price moves by the most that it could.';
