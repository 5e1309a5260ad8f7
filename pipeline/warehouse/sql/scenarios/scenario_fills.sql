CREATE OR REPLACE VIEW hupx.scenario_fills AS
SELECT s.scenario, s.auction, s.delivery_day,
       p.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       p.period_no, p.period_label,
       fill.order_name, fill.fill_mw,
       CASE WHEN d.has_current_prices THEN fill.taker_fill_mw END AS taker_fill_mw,
       CASE WHEN s.status IS NOT NULL THEN d.absorption_mw_per_eur END AS absorption_mw_per_eur
FROM hupx_store.scenario_periods s
JOIN hupx_store.current_scenario_days d USING (scenario, delivery_day, auction)
CROSS JOIN hupx_store.period(s.delivery_day, s.delivery_start, s.minutes) p
CROSS JOIN unnest(s.order_names, s.fills_mw, s.taker_fills_mw)
    fill (order_name, fill_mw, taker_fill_mw);

COMMENT ON VIEW hupx.scenario_fills IS
    'One row per scenario, period and order: the parts of `scenario_results`.';
COMMENT ON COLUMN hupx.scenario_fills.order_name IS 'The order''s name in the file.';
COMMENT ON COLUMN hupx.scenario_fills.fill_mw IS
    'MW bought (positive) or sold (negative) with impact; NULL without an absorption or valid curves.';
COMMENT ON COLUMN hupx.scenario_fills.taker_fill_mw IS 'The same for a price taker at `prices`.';
COMMENT ON COLUMN hupx.scenario_fills.absorption_mw_per_eur IS 'As in `scenario_results`.';
