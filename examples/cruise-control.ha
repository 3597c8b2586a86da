// A car that holds its speed over hills with a PI controller. The engine cannot brake, and its force
// is limited; the integrator is held back by what the limit cuts off.
const mass = 1200, drag = 40, g = 9.81, wanted = 25;
const gain = 900, reset = 150, strongest = 1700;

var speed, integral;
input slope in [-0.04, 0.04];
let demand = gain * (wanted - speed) + integral;
output force = clamp(demand, 0, strongest);

flow mass * speed' = force - drag * speed - mass * g * slope;
flow integral' = reset * (wanted - speed) + 0.5 * (force - demand);

init where speed == wanted and integral == drag * wanted;

assert steady: abs(speed - wanted) <= 1;
