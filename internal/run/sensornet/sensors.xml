<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">
  <modelIdentification>
    <name>Tidelock sensors</name>
    <type>FOM</type>
    <version>1</version>
    <securityClassification>Unclassified</securityClassification>
    <description>A sensor says where it looks, and the entities' federates say what it sees there.</description>
  </modelIdentification>
  <objects>
    <objectClass>
      <name>HLAobjectRoot</name>
      <objectClass>
        <name>track_state</name><sharing>PublishSubscribe</sharing>
        <semantics>What sensors believe of one entity, and what is to be done about it. The sensor federate owns the estimate, and the tasking federate the rest.</semantics>
        <attribute><name>Track_Number</name><dataType>Sensor_Integer</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition><ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing><dimensions><dimension>Routing_Number</dimension></dimensions><transportation>HLAreliable</transportation><order>TimeStamp</order><semantics>Unique within a routing number.</semantics></attribute>
        <attribute><name>Estimated_Position</name><dataType>Sensor_Vector</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition><ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing><dimensions><dimension>Routing_Number</dimension></dimensions><transportation>HLAreliable</transportation><order>TimeStamp</order><semantics>Metres.</semantics></attribute>
        <attribute><name>Estimated_Velocity</name><dataType>Sensor_Vector</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition><ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing><dimensions><dimension>Routing_Number</dimension></dimensions><transportation>HLAreliable</transportation><order>TimeStamp</order><semantics>Metres a second.</semantics></attribute>
        <attribute><name>Location_Error</name><dataType>Sensor_Real</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition><ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing><dimensions><dimension>Routing_Number</dimension></dimensions><transportation>HLAreliable</transportation><order>TimeStamp</order><semantics>Root mean square, in metres.</semantics></attribute>
        <attribute><name>Estimated_Type</name><dataType>Sensor_Types</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition><ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing><dimensions><dimension>Routing_Number</dimension></dimensions><transportation>HLAreliable</transportation><order>TimeStamp</order><semantics>Each type, with its probability.</semantics></attribute>
        <attribute><name>Associated_Entity</name><dataType>HLAunicodeString</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition><ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing><dimensions><dimension>Routing_Number</dimension></dimensions><transportation>HLAreliable</transportation><order>TimeStamp</order><semantics>For review.</semantics></attribute>
        <attribute><name>Hits</name><dataType>Sensor_Integer</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition><ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing><dimensions><dimension>Routing_Number</dimension></dimensions><transportation>HLAreliable</transportation><order>TimeStamp</order><semantics>Detections so far.</semantics></attribute>
        <attribute><name>Last_Update</name><dataType>Sensor_Time</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition><ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing><dimensions><dimension>Routing_Number</dimension></dimensions><transportation>HLAreliable</transportation><order>TimeStamp</order><semantics>Of the latest.</semantics></attribute>
        <attribute><name>Nomination</name><dataType>HLAunicodeString</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition><ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order><semantics>Tasking: the likeliest type.</semantics></attribute>
        <attribute><name>Priority</name><dataType>Sensor_Real</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition><ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order><semantics>Tasking: the probability that it is a mine.</semantics></attribute>
        <attribute><name>Assigned_Hunter</name><dataType>HLAunicodeString</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition><ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order><semantics>Tasking: the nearest hunter, or empty.</semantics></attribute>
        <attribute><name>Time_On_Target</name><dataType>Sensor_Time</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition><ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order><semantics>Tasking: how long that hunter would need to get there.</semantics></attribute>
        <attribute><name>Force_ID</name><dataType>HLAunicodeString</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition><ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order><semantics>Tasking: red for a mine, else neutral.</semantics></attribute>
        <attribute><name>State</name><dataType>HLAunicodeString</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition><ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order><semantics>Tasking: noted, waiting or assigned.</semantics></attribute>
      </objectClass>
      <objectClass>
        <name>entity_state</name><sharing>PublishSubscribe</sharing>
        <semantics>What a sensor would need without the protocol. Published only for comparison.</semantics>
        <attribute><name>Entity_Location</name><dataType>Sensor_Vector</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition><ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order><semantics>Metres.</semantics></attribute>
        <attribute><name>Entity_Velocity</name><dataType>Sensor_Vector</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition><ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order><semantics>Metres a second.</semantics></attribute>
      </objectClass>
      <objectClass>
        <name>sensor_member</name><sharing>PublishSubscribe</sharing>
        <semantics>A federate that is ready. It is named member.NAME.KEY, where KEY stands for the scenario and the options.</semantics>
        <attribute><name>Member_Name</name><dataType>HLAunicodeString</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition><ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order><semantics>The federate's.</semantics></attribute>
      </objectClass>
    </objectClass>
  </objects>
  <interactions>
    <interactionClass>
      <name>HLAinteractionRoot</name>
      <interactionClass>
        <name>sensor_footprint</name><sharing>PublishSubscribe</sharing><dimensions><dimension>Cell_Column</dimension><dimension>Cell_Row</dimension></dimensions><transportation>HLAreliable</transportation><order>TimeStamp</order>
        <semantics>What a sensor sees at one instant.</semantics>
        <parameter><name>Sensor</name><dataType>HLAunicodeString</dataType><semantics>Its name.</semantics></parameter>
        <parameter><name>Tag</name><dataType>Sensor_Integer</dataType><semantics>Counts the sensor's footprints. With Sensor, it ties a detection to its cause.</semantics></parameter>
        <parameter><name>Time</name><dataType>Sensor_Time</dataType><semantics>Effective time, in the scenario.</semantics></parameter>
        <parameter><name>Sensor_Location</name><dataType>Sensor_Vector</dataType><semantics>Metres.</semantics></parameter>
        <parameter><name>Sensor_Velocity</name><dataType>Sensor_Vector</dataType><semantics>Metres a second.</semantics></parameter>
        <parameter><name>Routing_Number</name><dataType>Sensor_Integer</dataType><semantics>Of the region that detections go to.</semantics></parameter>
        <parameter><name>Sensor_Mode</name><dataType>HLAunicodeString</dataType><semantics>mti, sar, fopen, iugs or sonar.</semantics></parameter>
        <parameter><name>Vertices</name><dataType>Sensor_Polygon</dataType><semantics>For a scan: a fixed footprint, or none.</semantics></parameter>
        <parameter><name>Filter_Control</name><dataType>Sensor_Integer</dataType><semantics>Bit n set: the stage with the Detection_Result n rejects nothing.</semantics></parameter>
        <parameter><name>Minimum_Velocity</name><dataType>Sensor_Real</dataType><semantics>Along the line of sight, in metres a second.</semantics></parameter>
        <parameter><name>Maximum_Velocity</name><dataType>Sensor_Real</dataType><semantics>The same.</semantics></parameter>
        <parameter><name>Penetration_Depth</name><dataType>Sensor_Real</dataType><semantics>From a canopy's edge, in metres.</semantics></parameter>
        <parameter><name>Minimum_Aspect</name><dataType>Sensor_Real</dataType><semantics>Degrees between an entity's axis and the line of sight.</semantics></parameter>
        <parameter><name>Probability</name><dataType>Sensor_Real</dataType><semantics>Of a detection, once all else has passed.</semantics></parameter>
        <parameter><name>Negative_Results</name><dataType>Sensor_Integer</dataType><semantics>1: also answer for what is inside but rejected.</semantics></parameter>
      </interactionClass>
      <interactionClass>
        <name>sensor_scan</name><sharing>PublishSubscribe</sharing><dimensions><dimension>Cell_Column</dimension><dimension>Cell_Row</dimension></dimensions><transportation>HLAreliable</transportation><order>TimeStamp</order>
        <semantics>A run of footprints as an equation: the first of them, dead reckoning, and a pattern.</semantics>
        <parameter><name>Sensor</name><dataType>HLAunicodeString</dataType><semantics>Its name.</semantics></parameter>
        <parameter><name>Tag</name><dataType>Sensor_Integer</dataType><semantics>Counts the sensor's footprints. With Sensor, it ties a detection to its cause.</semantics></parameter>
        <parameter><name>Time</name><dataType>Sensor_Time</dataType><semantics>Effective time, in the scenario.</semantics></parameter>
        <parameter><name>Sensor_Location</name><dataType>Sensor_Vector</dataType><semantics>Metres.</semantics></parameter>
        <parameter><name>Sensor_Velocity</name><dataType>Sensor_Vector</dataType><semantics>Metres a second.</semantics></parameter>
        <parameter><name>Routing_Number</name><dataType>Sensor_Integer</dataType><semantics>Of the region that detections go to.</semantics></parameter>
        <parameter><name>Sensor_Mode</name><dataType>HLAunicodeString</dataType><semantics>mti, sar, fopen, iugs or sonar.</semantics></parameter>
        <parameter><name>Vertices</name><dataType>Sensor_Polygon</dataType><semantics>For a scan: a fixed footprint, or none.</semantics></parameter>
        <parameter><name>Filter_Control</name><dataType>Sensor_Integer</dataType><semantics>Bit n set: the stage with the Detection_Result n rejects nothing.</semantics></parameter>
        <parameter><name>Minimum_Velocity</name><dataType>Sensor_Real</dataType><semantics>Along the line of sight, in metres a second.</semantics></parameter>
        <parameter><name>Maximum_Velocity</name><dataType>Sensor_Real</dataType><semantics>The same.</semantics></parameter>
        <parameter><name>Penetration_Depth</name><dataType>Sensor_Real</dataType><semantics>From a canopy's edge, in metres.</semantics></parameter>
        <parameter><name>Minimum_Aspect</name><dataType>Sensor_Real</dataType><semantics>Degrees between an entity's axis and the line of sight.</semantics></parameter>
        <parameter><name>Probability</name><dataType>Sensor_Real</dataType><semantics>Of a detection, once all else has passed.</semantics></parameter>
        <parameter><name>Negative_Results</name><dataType>Sensor_Integer</dataType><semantics>1: also answer for what is inside but rejected.</semantics></parameter>
        <parameter><name>Period</name><dataType>Sensor_Time</dataType><semantics>From one footprint to the next.</semantics></parameter>
        <parameter><name>Footprint_Count</name><dataType>Sensor_Integer</dataType><semantics>Unless a later scan of this sensor replaces it.</semantics></parameter>
        <parameter><name>Near_Range</name><dataType>Sensor_Real</dataType><semantics>Metres.</semantics></parameter>
        <parameter><name>Far_Range</name><dataType>Sensor_Real</dataType><semantics>Metres.</semantics></parameter>
        <parameter><name>Bearing</name><dataType>Sensor_Real</dataType><semantics>Degrees clockwise from the platform's heading.</semantics></parameter>
        <parameter><name>Sector</name><dataType>Sensor_Real</dataType><semantics>Degrees that the beam sweeps.</semantics></parameter>
        <parameter><name>Beam</name><dataType>Sensor_Real</dataType><semantics>Degrees.</semantics></parameter>
        <parameter><name>Width</name><dataType>Sensor_Real</dataType><semantics>Of a strip or a swath, in metres.</semantics></parameter>
      </interactionClass>
      <interactionClass>
        <name>sensor_detection</name><sharing>PublishSubscribe</sharing><dimensions><dimension>Routing_Number</dimension></dimensions><transportation>HLAreliable</transportation><order>TimeStamp</order>
        <semantics>An entity's answer to a footprint.</semantics>
        <parameter><name>Sensor</name><dataType>HLAunicodeString</dataType><semantics>Its name.</semantics></parameter>
        <parameter><name>Tag</name><dataType>Sensor_Integer</dataType><semantics>Counts the sensor's footprints. With Sensor, it ties a detection to its cause.</semantics></parameter>
        <parameter><name>Time</name><dataType>Sensor_Time</dataType><semantics>Effective time, in the scenario.</semantics></parameter>
        <parameter><name>Sensor_Location</name><dataType>Sensor_Vector</dataType><semantics>Metres.</semantics></parameter>
        <parameter><name>Sensor_Velocity</name><dataType>Sensor_Vector</dataType><semantics>Metres a second.</semantics></parameter>
        <parameter><name>Entity_ID</name><dataType>Sensor_Integer</dataType><semantics>Its place in the scenario.</semantics></parameter>
        <parameter><name>Entity_Name</name><dataType>HLAunicodeString</dataType><semantics>For review.</semantics></parameter>
        <parameter><name>Entity_Type</name><dataType>HLAunicodeString</dataType><semantics>The true one.</semantics></parameter>
        <parameter><name>Entity_Location</name><dataType>Sensor_Vector</dataType><semantics>The true one.</semantics></parameter>
        <parameter><name>Entity_Velocity</name><dataType>Sensor_Vector</dataType><semantics>The true one.</semantics></parameter>
        <parameter><name>Entity_Appearance</name><dataType>Sensor_Integer</dataType><semantics>1 concealed, 2 under a canopy, 4 submerged; summed.</semantics></parameter>
        <parameter><name>Detection_Result</name><dataType>Sensor_Integer</dataType><semantics>0 detected; else rejected by 1 mode, 2 polygon, 3 concealment, 4 velocity, 5 line of sight, 6 foliage, 7 aspect, 8 probability.</semantics></parameter>
      </interactionClass>
      <interactionClass>
        <name>region_probe</name><sharing>PublishSubscribe</sharing><dimensions><dimension>Routing_Number</dimension></dimensions><transportation>HLAreliable</transportation><order>TimeStamp</order>
        <semantics>Tries the regions of the RTI before a run.</semantics>
        <parameter><name>Probe</name><dataType>HLAunicodeString</dataType><semantics>inside, outside or broken.</semantics></parameter>
      </interactionClass>
    </interactionClass>
  </interactions>
  <dimensions>
    <dimension><name>Cell_Column</name><dataType>Sensor_Integer</dataType><upperBound>64</upperBound><normalization>None</normalization><value>Excluded</value></dimension>
    <dimension><name>Cell_Row</name><dataType>Sensor_Integer</dataType><upperBound>64</upperBound><normalization>None</normalization><value>Excluded</value></dimension>
    <dimension><name>Routing_Number</name><dataType>Sensor_Integer</dataType><upperBound>25</upperBound><normalization>None</normalization><value>Excluded</value></dimension>
  </dimensions>
  <dataTypes>
    <simpleDataTypes>
      <simpleData><name>Sensor_Real</name><representation>HLAfloat64BE</representation><units>NA</units><resolution>NA</resolution><accuracy>NA</accuracy><semantics>NA</semantics></simpleData>
      <simpleData><name>Sensor_Integer</name><representation>HLAinteger32BE</representation><units>NA</units><resolution>NA</resolution><accuracy>NA</accuracy><semantics>NA</semantics></simpleData>
      <simpleData><name>Sensor_Time</name><representation>HLAinteger64BE</representation><units>ns</units><resolution>NA</resolution><accuracy>NA</accuracy><semantics>NA</semantics></simpleData>
    </simpleDataTypes>
    <arrayDataTypes>
      <arrayData><name>Sensor_Vector</name><dataType>Sensor_Real</dataType><cardinality>3</cardinality><encoding>HLAfixedArray</encoding><semantics>East, north and up, on the scenario's plane.</semantics></arrayData>
      <arrayData><name>Sensor_Corner</name><dataType>Sensor_Real</dataType><cardinality>2</cardinality><encoding>HLAfixedArray</encoding><semantics>East and north.</semantics></arrayData>
      <arrayData><name>Sensor_Polygon</name><dataType>Sensor_Corner</dataType><cardinality>Dynamic</cardinality><encoding>HLAvariableArray</encoding><semantics>Corners in order.</semantics></arrayData>
      <arrayData><name>Sensor_Types</name><dataType>Sensor_Type</dataType><cardinality>Dynamic</cardinality><encoding>HLAvariableArray</encoding><semantics>NA</semantics></arrayData>
    </arrayDataTypes>
    <fixedRecordDataTypes>
      <fixedRecordData>
        <name>Sensor_Type</name><encoding>HLAfixedRecord</encoding><semantics>NA</semantics>
        <field><name>Probability</name><dataType>Sensor_Real</dataType><semantics>NA</semantics></field>
        <field><name>Type</name><dataType>HLAunicodeString</dataType><semantics>NA</semantics></field>
      </fixedRecordData>
    </fixedRecordDataTypes>
  </dataTypes>
</objectModel>
