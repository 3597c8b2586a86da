<?xml version="1.0" encoding="iso-8859-1"?>
<!-- A leaking tank, and a controller that opens its valve. -->
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="Tank">
    <param name="h" type="real" local="false" dynamics="any" />
    <param name="leak" type="real" local="false" dynamics="const" />
    <param name="supply" type="real" local="false" dynamics="const" />
    <param name="rain" type="real" local="true" dynamics="any" controlled="false" />
    <param name="volume" type="real" local="true" dynamics="any" controlled="false" />
    <param name="turn" type="label" local="false" />
    <location id="1" name="draining" x="10.0" y="10.0">
      <invariant>0 &lt;= rain &lt;= 0.1 &amp; volume == 2*h</invariant>
      <flow>h' == -leak*h + rain</flow>
    </location>
    <location id="2" name="filling">
      <invariant>2*h == volume &amp;&amp; rain &gt;= 0 &amp;&amp; rain &lt;= 0.1</invariant>
      <flow>h' == supply - leak*h + rain</flow>
    </location>
    <transition source="1" target="2"><label>turn</label></transition>
    <transition source="2" target="1"><label>turn</label></transition>
  </component>
  <component id="Controller">
    <param name="level" type="real" local="false" dynamics="any" controlled="false" />
    <param name="turn" type="label" local="false" />
    <location id="1" name="waiting"><invariant>level &gt;= 1</invariant></location>
    <location id="2" name="pumping"><invariant><![CDATA[level <= 3]]></invariant></location>
    <transition source="1" target="2"><label>turn</label><guard>level &lt;= 1.5</guard></transition>
    <transition source="2" target="1" asap="true"><label>turn</label><guard>level &gt;= 2.5</guard></transition>
  </component>
  <component id="plant">
    <param name="h" type="real" local="false" dynamics="any" />
    <param name="leak" type="real" local="false" dynamics="const" />
    <param name="turn" type="label" local="true" />
    <bind component="Tank" as="tank">
      <map key="h">h</map>
      <map key="leak">leak</map>
      <map key="supply">2*2</map>
      <map key="turn">turn</map>
    </bind>
    <bind component="Controller" as="control">
      <map key="level">h</map>
      <map key="turn">turn</map>
    </bind>
  </component>
</sspaceex>
