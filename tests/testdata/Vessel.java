import hla.rti1516_2025.*;
import hla.rti1516_2025.encoding.*;
import java.io.File;
import java.lang.reflect.Proxy;
import java.util.*;
import java.util.concurrent.*;

/**
 * An RPR federate without time management, whose values all go through the encoders of the Java API.
 * It lends a ferry to a bridge, and then watches a run. It prints each ship's first state from them.
 * The origin is at latitude and longitude 0. The arguments are the RTI, the RPR FOM's folder and Tidelock's module.
 */
public class Vessel {
    static RTIambassador rti;
    static EncoderFactory codec;
    static final BlockingQueue<Map.Entry<String, Object[]>> callbacks = new LinkedBlockingQueue<>();

    static HLAfixedRecord record(DataElement... fields) {
        HLAfixedRecord r = codec.createHLAfixedRecord();
        for (DataElement field : fields) r.add(field);
        return r;
    }

    static HLAfixedRecord floats(double a, double b, double c) {
        return record(codec.createHLAfloat32BE((float) a), codec.createHLAfloat32BE((float) b), codec.createHLAfloat32BE((float) c));
    }

    static HLAvariantRecord<HLAoctet> spatial(int algorithm, double east, HLAfixedRecord orientation, HLAfixedRecord velocity) {
        HLAvariantRecord<HLAoctet> v = codec.createHLAvariantRecord(codec.createHLAoctet((byte) algorithm));
        HLAfixedRecord location = record(codec.createHLAfloat64BE(6378137), codec.createHLAfloat64BE(east), codec.createHLAfloat64BE(0));
        v.setVariant(codec.createHLAoctet((byte) algorithm), record(location, codec.createHLAoctet(), orientation, velocity));
        return v;
    }

    /** The tag of a time past the hour. */
    static byte[] tag(double seconds) { return String.format("%08X\0", (long) (seconds / 3600 * (1L << 31)) << 1).getBytes(); }

    static void lend(String className, String name, Map<String, DataElement> state, String... more) throws Exception {
        ObjectClassHandle c = rti.getObjectClassHandle(className);
        AttributeHandleValueMap values = rti.getAttributeHandleValueMapFactory().create(8);
        for (var e : state.entrySet()) values.put(rti.getAttributeHandle(c, e.getKey()), e.getValue().toByteArray());
        AttributeHandleSet all = rti.getAttributeHandleSetFactory().create();
        all.addAll(values.keySet());
        rti.publishObjectClassAttributes(c, all);
        for (String attribute : more) all.add(rti.getAttributeHandle(c, attribute));
        rti.subscribeObjectClassAttributes(c, all);
        rti.reserveObjectInstanceName(name);
        while (!callbacks.take().getKey().equals("objectInstanceNameReservationSucceeded")) {}
        rti.updateAttributeValues(rti.registerObjectInstance(c, name), values, tag(6));
    }

    static float part(HLAfixedRecord r, int i) { return ((HLAfloat32BE) r.get(i)).getValue(); }

    public static void main(String[] args) throws Exception {
        RtiFactory factory = RtiFactoryFactory.getRtiFactory();
        rti = factory.getRtiAmbassador();
        codec = factory.getEncoderFactory();
        rti.connect((FederateAmbassador) Proxy.newProxyInstance(FederateAmbassador.class.getClassLoader(), new Class<?>[] {FederateAmbassador.class},
            (proxy, method, a) -> callbacks.add(Map.entry(method.getName(), a))), CallbackModel.HLA_IMMEDIATE, RtiConfiguration.createConfiguration().withRtiAddress(args[0]));
        List<String> modules = new ArrayList<>(List.of(args[2]));
        for (File f : new File(args[1]).listFiles()) modules.add(f.getPath());
        rti.createFederationExecution("Tidelock", modules.toArray(new String[0]), "HLAfloat64Time");
        rti.joinFederationExecution("java", "rpr", "Tidelock");
        InteractionClassHandle detected = rti.getInteractionClassHandle("Encounter_Detected"), complete = rti.getInteractionClassHandle("Encounter_Complete");
        rti.publishInteractionClass(detected);
        rti.subscribeInteractionClass(complete);
        rti.subscribeInteractionClass(rti.getInteractionClassHandle("Rig_Report"));
        System.out.println("waiting for a bridge");
        while (!callbacks.take().getKey().equals("receiveInteraction")) {}

        String vessel = "BaseEntity.PhysicalEntity.Platform.SurfaceVessel";
        lend("Platform.Mine", "mine", Map.of("encounter_range", codec.createHLAfloat64BE(100), "actuation_range", codec.createHLAfloat64BE(40)));
        lend(vessel, "ferry", Map.of("Spatial", spatial(6, -299, floats(Math.PI / 2, 0, -Math.PI / 2), floats(50, 0, 0))), "EntityIdentifier");
        ParameterHandleValueMap request = rti.getParameterHandleValueMapFactory().create(2);
        request.put(rti.getParameterHandle(detected, "Mine"), codec.createHLAunicodeString("mine").toByteArray());
        request.put(rti.getParameterHandle(detected, "Ship"), codec.createHLAunicodeString("ferry").toByteArray());
        rti.sendInteraction(detected, request, tag(10));

        AttributeHandle spatial = rti.getAttributeHandle(rti.getObjectClassHandle(vessel), "Spatial"), identifier = rti.getAttributeHandle(rti.getObjectClassHandle(vessel), "EntityIdentifier");
        for (Set<String> shown = new HashSet<>(); !shown.contains("ship.b"); ) {
            var callback = callbacks.take();
            Object[] a = callback.getValue();
            if (callback.getKey().equals("requestAttributeOwnershipRelease")) rti.unconditionalAttributeOwnershipDivestiture((ObjectInstanceHandle) a[0], (AttributeHandleSet) a[1], tag(10));
            if (callback.getKey().equals("receiveInteraction") && ((ParameterHandleValueMap) a[1]).containsKey(rti.getParameterHandle(complete, "Reason"))) System.out.println("the encounter is over");
            if (!callback.getKey().equals("reflectAttributeValues")) continue;
            String name = rti.getObjectInstanceName((ObjectInstanceHandle) a[0]);
            AttributeHandleValueMap values = (AttributeHandleValueMap) a[1];
            if (values.containsKey(identifier)) {
                HLAinteger16BE site = codec.createHLAinteger16BE(), application = codec.createHLAinteger16BE(), entity = codec.createHLAinteger16BE();
                record(record(site, application), entity).decode(values.get(identifier));
                System.out.printf("%s: entity %d:%d:%d%n", name, site.getValue(), application.getValue(), entity.getValue());
            }
            if (values.containsKey(spatial) && shown.add(name)) {
                HLAfixedRecord orientation = floats(0, 0, 0), velocity = floats(0, 0, 0);
                HLAvariantRecord<HLAoctet> v = spatial(2, 0, orientation, velocity);
                v.decode(values.get(spatial));
                double east = ((HLAfloat64BE) ((HLAfixedRecord) ((HLAfixedRecord) v.getValue()).get(0)).get(1)).getValue();
                System.out.printf(Locale.ROOT, "%s: algorithm %d, %.1f m west, %.2f m/s east, psi %.3f, phi %.3f%n",
                    name, v.getDiscriminant().getValue(), -east, part(velocity, 1), part(orientation, 0), part(orientation, 2));
            }
        }
        rti.resignFederationExecution(ResignAction.CANCEL_THEN_DELETE_THEN_DIVEST);
        rti.disconnect();
        System.exit(0);
    }
}
