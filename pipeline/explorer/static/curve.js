// Arithmetic on a curve, whose points are joined by straight lines.

/** The MW just above a price, so after any step there. */
export function volumeAbove({ prices, volumes }, price) {
  const next = prices.findIndex((listed) => listed > price);
  if (next <= 0) return volumes.at(next);
  const share = (price - prices[next - 1]) / (prices[next] - prices[next - 1]);
  return volumes[next - 1] + share * (volumes[next] - volumes[next - 1]);
}
