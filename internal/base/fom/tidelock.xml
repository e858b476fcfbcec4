<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">
  <modelIdentification>
    <name>Tidelock</name>
    <type>FOM</type>
    <version>1</version>
    <securityClassification>Unclassified</securityClassification>
    <description>Hands a mine and the ships near it from a simulation to a real-time executive, and back.</description>
  </modelIdentification>
  <objects>
    <objectClass>
      <name>HLAobjectRoot</name>
      <objectClass>
        <name>Platform</name><sharing>PublishSubscribe</sharing>
        <attribute>
          <name>Object_Type</name><dataType>HLAunicodeString</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition>
          <ownership>DivestAcquire</ownership><sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order>
          <semantics>The kind of ship, or the type of mine.</semantics>
        </attribute>
        <attribute>
          <name>x_position</name><dataType>Metres</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition>
          <ownership>DivestAcquire</ownership><sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order>
          <semantics>East of the origin.</semantics>
        </attribute>
        <attribute>
          <name>y_position</name><dataType>Metres</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition>
          <ownership>DivestAcquire</ownership><sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order>
          <semantics>North of the origin.</semantics>
        </attribute>
        <attribute>
          <name>z_position</name><dataType>Metres</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition>
          <ownership>DivestAcquire</ownership><sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order>
          <semantics>Above the surface.</semantics>
        </attribute>
        <objectClass>
          <name>Dynamic_Platform</name><sharing>PublishSubscribe</sharing>
          <attribute>
            <name>speed</name><dataType>MetresPerSecond</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition>
            <ownership>DivestAcquire</ownership><sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order>
            <semantics>Over the ground.</semantics>
          </attribute>
          <attribute>
            <name>heading</name><dataType>Degrees</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition>
            <ownership>DivestAcquire</ownership><sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order>
            <semantics>Clockwise from north.</semantics>
          </attribute>
        </objectClass>
        <objectClass>
          <name>Mine</name><sharing>PublishSubscribe</sharing>
          <attribute>
            <name>ship_count</name><dataType>Count</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition>
            <ownership>DivestAcquire</ownership><sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order>
            <semantics>Actuations left until the detonation.</semantics>
          </attribute>
          <attribute>
            <name>encounter_range</name><dataType>Metres</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition>
            <ownership>DivestAcquire</ownership><sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order>
            <semantics>Slant range within which a ship is in the encounter.</semantics>
          </attribute>
          <attribute>
            <name>actuation_range</name><dataType>Metres</dataType><updateType>Conditional</updateType><updateCondition>On change</updateCondition>
            <ownership>DivestAcquire</ownership><sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order>
            <semantics>Slant range at which the stimulus of one ship is 1.</semantics>
          </attribute>
        </objectClass>
      </objectClass>
    </objectClass>
  </objects>
  <interactions>
    <interactionClass>
      <name>HLAinteractionRoot</name>
      <interactionClass>
        <name>Encounter_Detected</name><sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order>
        <semantics>It asks for the rig: in logical time if stamped, and else on the clock. During an encounter of its mine, it adds a ship.</semantics>
        <parameter><name>Mine</name><dataType>HLAunicodeString</dataType><semantics>Instance name of the mine.</semantics></parameter>
        <parameter><name>Ship</name><dataType>HLAunicodeString</dataType><semantics>Instance name of the ship.</semantics></parameter>
        <parameter><name>Time</name><dataType>Nanoseconds</dataType><semantics>Effective time. Default: the timestamp.</semantics></parameter>
        <parameter><name>Encounter</name><dataType>Count</dataType><semantics>Number of the handover. Default: the one under way.</semantics></parameter>
        <parameter><name>Complete_Until</name><dataType>Nanoseconds</dataType><semantics>No later input takes effect at or before this time. Default: for ever.</semantics></parameter>
        <parameter><name>Revision</name><dataType>Count</dataType><semantics>A higher one withdraws the waiting inputs from its effective time on. Default: 0.</semantics></parameter>
        <parameter><name>x_position</name><dataType>Metres</dataType><semantics>Of the ship at the effective time. Default: as last reflected.</semantics></parameter>
        <parameter><name>y_position</name><dataType>Metres</dataType><semantics>Of the ship at the effective time. Default: as last reflected.</semantics></parameter>
        <parameter><name>z_position</name><dataType>Metres</dataType><semantics>Of the ship at the effective time. Default: as last reflected.</semantics></parameter>
        <parameter><name>speed</name><dataType>MetresPerSecond</dataType><semantics>Of the ship at the effective time. Default: as last reflected.</semantics></parameter>
        <parameter><name>heading</name><dataType>Degrees</dataType><semantics>Of the ship at the effective time. Default: as last reflected.</semantics></parameter>
      </interactionClass>
      <interactionClass>
        <name>Encounter_Complete</name><sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order>
        <semantics>With a ship, its passage is over; without, the encounter. In receive order from the bridge, it declines.</semantics>
        <parameter><name>Mine</name><dataType>HLAunicodeString</dataType><semantics>Instance name of the mine.</semantics></parameter>
        <parameter><name>Ship</name><dataType>HLAunicodeString</dataType><semantics>Instance name of the ship.</semantics></parameter>
        <parameter><name>Time</name><dataType>Nanoseconds</dataType><semantics>Effective time. Default: the timestamp.</semantics></parameter>
        <parameter><name>Encounter</name><dataType>Count</dataType><semantics>Number of the handover. Default: the one under way.</semantics></parameter>
        <parameter><name>Complete_Until</name><dataType>Nanoseconds</dataType><semantics>No later input takes effect at or before this time. Default: for ever.</semantics></parameter>
        <parameter><name>Revision</name><dataType>Count</dataType><semantics>A higher one withdraws the waiting inputs from its effective time on. Default: 0.</semantics></parameter>
        <parameter><name>Reason</name><dataType>HLAunicodeString</dataType><semantics>done, declined, stopped or fault.</semantics></parameter>
        <parameter><name>Detail</name><dataType>HLAunicodeString</dataType><semantics>The cause, in words.</semantics></parameter>
        <parameter><name>Entry_Time</name><dataType>Nanoseconds</dataType><semantics>When the passage began.</semantics></parameter>
        <parameter><name>Closest_Time</name><dataType>Nanoseconds</dataType><semantics>When the ship was nearest.</semantics></parameter>
        <parameter><name>Closest_Range</name><dataType>Metres</dataType><semantics>How near that was.</semantics></parameter>
      </interactionClass>
      <interactionClass>
        <name>Change_Heading</name><sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order>
        <semantics>The ship turns.</semantics>
        <parameter><name>Mine</name><dataType>HLAunicodeString</dataType><semantics>Instance name of the mine.</semantics></parameter>
        <parameter><name>Ship</name><dataType>HLAunicodeString</dataType><semantics>Instance name of the ship.</semantics></parameter>
        <parameter><name>Time</name><dataType>Nanoseconds</dataType><semantics>Effective time. Default: the timestamp.</semantics></parameter>
        <parameter><name>Encounter</name><dataType>Count</dataType><semantics>Number of the handover. Default: the one under way.</semantics></parameter>
        <parameter><name>Complete_Until</name><dataType>Nanoseconds</dataType><semantics>No later input takes effect at or before this time. Default: for ever.</semantics></parameter>
        <parameter><name>Revision</name><dataType>Count</dataType><semantics>A higher one withdraws the waiting inputs from its effective time on. Default: 0.</semantics></parameter>
        <parameter><name>New_Heading</name><dataType>Degrees</dataType><semantics>Clockwise from north.</semantics></parameter>
      </interactionClass>
      <interactionClass>
        <name>Change_Speed</name><sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order>
        <semantics>The ship changes speed.</semantics>
        <parameter><name>Mine</name><dataType>HLAunicodeString</dataType><semantics>Instance name of the mine.</semantics></parameter>
        <parameter><name>Ship</name><dataType>HLAunicodeString</dataType><semantics>Instance name of the ship.</semantics></parameter>
        <parameter><name>Time</name><dataType>Nanoseconds</dataType><semantics>Effective time. Default: the timestamp.</semantics></parameter>
        <parameter><name>Encounter</name><dataType>Count</dataType><semantics>Number of the handover. Default: the one under way.</semantics></parameter>
        <parameter><name>Complete_Until</name><dataType>Nanoseconds</dataType><semantics>No later input takes effect at or before this time. Default: for ever.</semantics></parameter>
        <parameter><name>Revision</name><dataType>Count</dataType><semantics>A higher one withdraws the waiting inputs from its effective time on. Default: 0.</semantics></parameter>
        <parameter><name>New_Speed</name><dataType>MetresPerSecond</dataType><semantics>Over the ground.</semantics></parameter>
      </interactionClass>
      <interactionClass>
        <name>Ship_Count_Fired</name><sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order>
        <semantics>The hardware has actuated.</semantics>
        <parameter><name>Mine</name><dataType>HLAunicodeString</dataType><semantics>Instance name of the mine.</semantics></parameter>
        <parameter><name>Ship</name><dataType>HLAunicodeString</dataType><semantics>Instance name of the ship.</semantics></parameter>
        <parameter><name>Time</name><dataType>Nanoseconds</dataType><semantics>Effective time. Default: the timestamp.</semantics></parameter>
        <parameter><name>Encounter</name><dataType>Count</dataType><semantics>Number of the handover. Default: the one under way.</semantics></parameter>
        <parameter><name>ship_count</name><dataType>Count</dataType><semantics>Actuations left.</semantics></parameter>
      </interactionClass>
      <interactionClass>
        <name>Detonation_Occurred</name><sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>TimeStamp</order>
        <semantics>The mine has detonated, and its encounter ends.</semantics>
        <parameter><name>Mine</name><dataType>HLAunicodeString</dataType><semantics>Instance name of the mine.</semantics></parameter>
        <parameter><name>Ship</name><dataType>HLAunicodeString</dataType><semantics>Instance name of the ship.</semantics></parameter>
        <parameter><name>Time</name><dataType>Nanoseconds</dataType><semantics>Effective time. Default: the timestamp.</semantics></parameter>
        <parameter><name>Encounter</name><dataType>Count</dataType><semantics>Number of the handover. Default: the one under way.</semantics></parameter>
      </interactionClass>
      <interactionClass>
        <name>Rig_Query</name><sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>Receive</order>
        <semantics>Asks a bridge that runs alone for a Rig_Report. A handover does not need it.</semantics>
      </interactionClass>
      <interactionClass>
        <name>Rig_Report</name><sharing>PublishSubscribe</sharing><transportation>HLAreliable</transportation><order>Receive</order>
        <semantics>A bridge that runs alone has subscribed to all that it needs. Sent on joining, and for each Rig_Query.</semantics>
        <parameter><name>Detail</name><dataType>HLAunicodeString</dataType><semantics>JSON: the rig, its pace, and its frames so far.</semantics></parameter>
      </interactionClass>
    </interactionClass>
  </interactions>
  <dataTypes>
    <simpleDataTypes>
      <simpleData><name>Metres</name><representation>HLAfloat64BE</representation><units>m</units><resolution>NA</resolution><accuracy>NA</accuracy><semantics>NA</semantics></simpleData>
      <simpleData><name>MetresPerSecond</name><representation>HLAfloat64BE</representation><units>m/s</units><resolution>NA</resolution><accuracy>NA</accuracy><semantics>NA</semantics></simpleData>
      <simpleData><name>Degrees</name><representation>HLAfloat64BE</representation><units>degree</units><resolution>NA</resolution><accuracy>NA</accuracy><semantics>NA</semantics></simpleData>
      <simpleData><name>Nanoseconds</name><representation>HLAinteger64BE</representation><units>ns</units><resolution>NA</resolution><accuracy>NA</accuracy><semantics>NA</semantics></simpleData>
      <simpleData><name>Count</name><representation>HLAinteger32BE</representation><units>NA</units><resolution>NA</resolution><accuracy>NA</accuracy><semantics>NA</semantics></simpleData>
    </simpleDataTypes>
  </dataTypes>
</objectModel>
