<?xml version="1.0"?>
<!DOCTYPE objectModel SYSTEM "HLA.dtd">
<objectModel DTDversion="1516.2" name="One of each data type, in the format of 2000">
  <objects>
    <objectClass name="HLAobjectRoot">
      <objectClass name="Buoy" sharing="Publish">
        <attribute name="Reading" dataType="Mixed" order="TimeStamp" dimensions="Cell"/>
        <attribute name="Mode" dataType="Choice" order="Receive" dimensions="NA"/>
      </objectClass>
    </objectClass>
  </objects>
  <dimensions><dimension name="Cell" upperBound="64"/></dimensions>
  <dataTypes>
    <enumeratedDataTypes>
      <enumeratedData name="Size" representation="HLAoctet">
        <enumerator name="None" values="0"/><enumerator name="Small" values="1"/><enumerator name="Medium" values="2"/>
        <enumerator name="Large" values="3"/><enumerator name="Odd" values="9"/>
      </enumeratedData>
    </enumeratedDataTypes>
    <arrayDataTypes>
      <arrayData name="Doubles" dataType="HLAfloat64BE" cardinality="Dynamic" encoding="HLAvariableArray"/>
      <arrayData name="Pairs" dataType="Pair" cardinality="2" encoding="HLAfixedArray"/>
      <arrayData name="Words" dataType="HLAASCIIstring" cardinality="[0..3]" encoding="HLAvariableArray"/>
      <arrayData name="Name" dataType="HLAASCIIchar" cardinality="Dynamic" encoding="RPRnullTerminatedArray"/>
      <arrayData name="Shorts" dataType="HLAinteger16BE" cardinality="Dynamic" encoding="RPRlengthlessArray"/>
      <arrayData name="To64" dataType="HLAbyte" cardinality="Dynamic" encoding="RPRpaddingTo64Array"/>
    </arrayDataTypes>
    <fixedRecordDataTypes>
      <fixedRecordData name="Pair" encoding="HLAfixedRecord">
        <field name="a" dataType="HLAinteger32BE"/><field name="b" dataType="HLAoctet"/>
      </fixedRecordData>
      <fixedRecordData name="Mixed" encoding="HLAfixedRecord">
        <field name="a" dataType="HLAoctet"/><field name="b" dataType="HLAboolean"/><field name="c" dataType="HLAinteger16LE"/><field name="d" dataType="HLAfloat64BE"/>
      </fixedRecordData>
      <fixedRecordData name="Nested" encoding="HLAfixedRecord">
        <field name="a" dataType="HLAoctet"/><field name="b" dataType="Pair"/><field name="c" dataType="HLAunicodeString"/>
      </fixedRecordData>
      <fixedRecordData name="Padded" encoding="HLAfixedRecord">
        <field name="name" dataType="Name"/><field name="pad" dataType="To64"/><field name="n" dataType="HLAoctet"/>
        <field name="some" dataType="Shorts" notes="length"/><field name="rest" dataType="Shorts"/>
      </fixedRecordData>
    </fixedRecordDataTypes>
    <variantRecordDataTypes>
      <variantRecordData name="Choice" discriminant="size" dataType="Size" encoding="HLAvariantRecord">
        <alternative enumerator="[Small..Medium]" name="short" dataType="HLAinteger16BE"/>
        <alternative enumerator="None" name="NA" dataType="NA"/>
        <alternative enumerator="HLAother" name="double" dataType="HLAfloat64BE"/>
      </variantRecordData>
      <variantRecordData name="Extended" discriminant="size" dataType="Size" encoding="RPRextendedVariantRecord">
        <alternative enumerator="Small" name="pair" dataType="Pair"/>
      </variantRecordData>
    </variantRecordDataTypes>
  </dataTypes>
  <notes><note label="length" semantics="RPRlengthlessArrayLength=n*n+1"/></notes>
</objectModel>
