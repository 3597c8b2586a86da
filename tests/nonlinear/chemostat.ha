// worst: 1.9877
// Microbes that feed on a substrate by Monod's law, with an uncertain growth rate and half-saturation constant.
const limit = 2.1865;
param growth in [0.9, 1.1];
param half in [0.4, 0.6];
var biomass, substrate;
let rate = growth * substrate / (half + substrate);
flow biomass' = (rate - 0.4) * biomass, substrate' = 0.4 * (5 - substrate) - 2 * rate * biomass;
init where biomass in [0.5, 0.6] and substrate == 1;
assert low: substrate <= limit;
