CREATE OR REPLACE VIEW hupx.scenario_blocks AS
SELECT b.scenario, b.auction, b.delivery_day, b.order_name,
       b.limit_price AS limit_price_eur_mwh, b.is_accepted,
       b.average_cents * 0.01 AS average_price_eur_mwh, b.is_paradoxically_rejected,
       CASE WHEN d.has_current_prices THEN b.taker_is_accepted END AS taker_is_accepted,
       CASE WHEN b.is_accepted IS NOT NULL THEN d.absorption_mw_per_eur END AS absorption_mw_per_eur
FROM hupx_store.scenario_bids b
JOIN hupx_store.current_scenario_days d USING (scenario, delivery_day, auction);

COMMENT ON VIEW hupx.scenario_blocks IS 'One row per scenario, auction, day and block order.';
COMMENT ON COLUMN hupx.scenario_blocks.order_name IS 'The block''s name in the file.';
COMMENT ON COLUMN hupx.scenario_blocks.limit_price_eur_mwh IS 'Its limit in EUR/MWh.';
COMMENT ON COLUMN hupx.scenario_blocks.is_accepted IS
    'With impact; NULL without an absorption or curves, or with too many blocks to choose from.';
COMMENT ON COLUMN hupx.scenario_blocks.average_price_eur_mwh IS
    'The prices with impact in EUR/MWh, weighted by its volumes, whether or not it is accepted.';
COMMENT ON COLUMN hupx.scenario_blocks.is_paradoxically_rejected IS
    'Whether it is rejected although it is in or at the money at those prices.';
COMMENT ON COLUMN hupx.scenario_blocks.taker_is_accepted IS 'As a price taker at `prices`.';
COMMENT ON COLUMN hupx.scenario_blocks.absorption_mw_per_eur IS 'As in `scenario_results`.';
