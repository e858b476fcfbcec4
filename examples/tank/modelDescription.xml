<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="tank" guid="{tidelock-example-tank}">
  <CoSimulation modelIdentifier="tank"/>
  <ModelVariables>
    <ScalarVariable name="level" valueReference="0" causality="output" initial="exact"><Real unit="m" start="0"/></ScalarVariable>
    <ScalarVariable name="inflow" valueReference="1" causality="input"><Real unit="m3/s" start="0"/></ScalarVariable>
    <ScalarVariable name="area" valueReference="2" causality="parameter" variability="fixed"><Real unit="m2" start="1"/></ScalarVariable>
    <ScalarVariable name="leak" valueReference="3" causality="parameter" variability="fixed"><Real unit="m2/s" start="0.1"/></ScalarVariable>
  </ModelVariables>
  <ModelStructure><Outputs><Unknown index="1"/></Outputs></ModelStructure>
</fmiModelDescription>
