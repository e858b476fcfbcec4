<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">
  <modelIdentification><name>Reports of the Tidelock RTI</name><type>FOM</type><version>1</version></modelIdentification>
  <objects><objectClass><name>HLAobjectRoot</name></objectClass></objects>
  <interactions>
    <interactionClass><name>HLAinteractionRoot</name>
      <interactionClass><name>HLAmanager</name>
        <interactionClass><name>HLAfederate</name>
          <interactionClass><name>HLAreport</name>
            <interactionClass><name>HLAreportFederateLost</name>
              <parameter><name>HLAfederateName</name><dataType>HLAunicodeString</dataType></parameter>
              <parameter><name>HLAfaultDescription</name><dataType>HLAunicodeString</dataType></parameter>
            </interactionClass>
          </interactionClass>
        </interactionClass>
      </interactionClass>
    </interactionClass>
  </interactions>
</objectModel>
