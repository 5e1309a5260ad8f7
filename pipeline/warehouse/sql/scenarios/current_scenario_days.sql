CREATE OR REPLACE VIEW hupx_store.current_scenario_days AS
SELECT d.scenario, d.delivery_day, d.auction, d.skipped_because, p.has_current_prices, d.note,
       d.absorption_mw_per_eur
FROM hupx_store.scenario_days d
LEFT JOIN hupx_store.revisions r
    ON (r.delivery_day, r.auction, r.report) = (d.delivery_day, d.auction, 'curves')
CROSS JOIN LATERAL (
    SELECT d.prices_version = coalesce(min(v.version), '')
    FROM hupx_store.price_versions v
    WHERE (v.delivery_day, v.auction) = (d.delivery_day, d.auction)
) p (has_current_prices)
WHERE coalesce(r.fingerprint, '') = d.curves_fingerprint
  AND (p.has_current_prices OR coalesce(d.absorption_mw_per_eur, 0) = 0);

COMMENT ON VIEW hupx_store.current_scenario_days IS
    'The scenario days that were computed from the curves now stored, and whether from the '
    'official prices too. Under an absorption above 0, the impact also rests on those prices.';
