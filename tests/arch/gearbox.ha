// A sleeve that bounces between two teeth of a gear. It must mesh within 0.2 s, with an impulse below 20.
const ms = 3.2, mg = 18.1, Jg = 0.7, Rs = 0.08, Fs = 70, Tf = 1, restitution = 0.9, depth = -0.003;
const sin = 0.587785252292473, cos = 0.809016994374947;
const impact = (1 + restitution) * ms * mg / (ms * cos * cos + mg * sin * sin);
var px, py, vx, vy, I, t;
mode free {
  flow px' = vx;
  flow py' = vy;
  flow vx' = Fs / ms;
  flow vy' = -Rs * Tf / Jg;
  flow I' = 0;
  flow t' = 1;
  invariant px <= depth and sin * px + cos * py <= 0 and sin * px - cos * py <= 0;
  jump free when sin * px + cos * py >= 0 and sin * vx + cos * vy > 0
    do I := I + impact * (sin * vx + cos * vy),
      vx := vx - impact * sin / ms * (sin * vx + cos * vy),
      vy := vy - impact * cos / mg * (sin * vx + cos * vy);
  jump free when sin * px - cos * py >= 0 and sin * vx - cos * vy > 0
    do I := I + impact * (sin * vx - cos * vy),
      vx := vx - impact * sin / ms * (sin * vx - cos * vy),
      vy := vy + impact * cos / mg * (sin * vx - cos * vy);
  jump meshed when px >= depth and vx >= 0 and vy >= 0 do I := I + ms * (vx + vy), vx := 0, vy := 0;
  jump meshed when px >= depth and vx >= 0 and -vy >= 0 do I := I + ms * (vx - vy), vx := 0, vy := 0;
  jump meshed when px >= depth and -vx >= 0 and vy >= 0 do I := I + ms * (-vx + vy), vx := 0, vy := 0;
  jump meshed when px >= depth and -vx >= 0 and -vy >= 0 do I := I + ms * (-vx - vy), vx := 0, vy := 0;
}
mode meshed {
  flow px' = 0;
  flow py' = 0;
  flow vx' = 0;
  flow vy' = 0;
  flow I' = 0;
  flow t' = 0;
}
init free where px in [-0.01675, -0.01665] and py in [0.00285, 0.00315] and vx == 0 and vy == 0 and I == 0 and t == 0;
forbid rough: at free and t >= 0.2 or I >= 20;
