<?xml version="1.0" encoding="UTF-8"?>
<sspaceex version="0.2" math="SpaceEx">
  <component id="system">
    <param name="x" type="real" dynamics="any"/>
    <param name="k" type="real" dynamics="const"/>
    <location id="1" name="run"><invariant>x &lt;= k</invariant><flow>x' == 1</flow></location>
    <transition source="1" target="1"><guard>x == k</guard><assignment>x := 0 &amp; k := k</assignment></transition>
  </component>
</sspaceex>
