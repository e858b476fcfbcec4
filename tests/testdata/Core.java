import hla.rti1516_2025.*;
import hla.rti1516_2025.encoding.*;
import hla.rti1516_2025.exceptions.RTIinternalError;
import hla.rti1516_2025.time.*;
import java.lang.reflect.Proxy;
import java.util.*;
import java.util.concurrent.*;

/**
 * Someone else's simulation, on the Java API of HLA 4 and in seconds of HLAfloat64Time. It lends a
 * mine and a passing ship to a bridge, and takes them back. The arguments are the RTI and the FOM.
 */
public class Core {
    static RTIambassador rti;
    static EncoderFactory codec;
    static HLAfloat64TimeFactory times;
    static final BlockingQueue<Map.Entry<String, Object[]>> callbacks = new LinkedBlockingQueue<>();
    static final byte[] NO_TAG = {};

    static Object[] await(String name) throws Exception {
        for (var c = callbacks.take(); ; c = callbacks.take()) if (c.getKey().equals(name)) return c.getValue();
    }

    static byte[] bytes(Object v) throws Exception {
        if (v instanceof String) return codec.createHLAunicodeString((String) v).toByteArray();
        if (v instanceof Integer) return codec.createHLAinteger32BE((Integer) v).toByteArray();
        return codec.createHLAfloat64BE((Double) v).toByteArray();
    }

    /** Registers an object, gives its state at time 10, and offers it. */
    static void lend(String className, String name, Map<String, Object> state) throws Exception {
        ObjectClassHandle c = rti.getObjectClassHandle(className);
        AttributeHandleValueMap values = rti.getAttributeHandleValueMapFactory().create(8);
        for (var e : state.entrySet()) values.put(rti.getAttributeHandle(c, e.getKey()), bytes(e.getValue()));
        AttributeHandleSet all = rti.getAttributeHandleSetFactory().create();
        all.addAll(values.keySet());
        rti.publishObjectClassAttributes(c, all);
        rti.subscribeObjectClassAttributes(c, all);
        rti.reserveObjectInstanceName(name);
        await("objectInstanceNameReservationSucceeded");
        ObjectInstanceHandle object = rti.registerObjectInstance(c, name);
        rti.updateAttributeValues(object, values, NO_TAG, times.makeTime(10));
        rti.negotiatedAttributeOwnershipDivestiture(object, all, NO_TAG);
    }

    public static void main(String[] args) throws Exception {
        RtiFactory factory = RtiFactoryFactory.getRtiFactory();
        rti = factory.getRtiAmbassador();
        codec = factory.getEncoderFactory();
        rti.connect((FederateAmbassador) Proxy.newProxyInstance(FederateAmbassador.class.getClassLoader(), new Class<?>[] {FederateAmbassador.class},
            (proxy, method, a) -> callbacks.add(Map.entry(method.getName(), a))), CallbackModel.HLA_IMMEDIATE, RtiConfiguration.createConfiguration().withRtiAddress(args[0]));
        rti.createFederationExecution("Tidelock", new String[] {args[1]}, "HLAfloat64Time");
        rti.joinFederationExecution("java", "core", "Tidelock");
        times = (HLAfloat64TimeFactory) rti.getTimeFactory();
        InteractionClassHandle detected = rti.getInteractionClassHandle("Encounter_Detected"), fired = rti.getInteractionClassHandle("Ship_Count_Fired"),
            complete = rti.getInteractionClassHandle("Encounter_Complete"), report = rti.getInteractionClassHandle("Rig_Report");
        rti.publishInteractionClass(detected);
        for (InteractionClassHandle c : List.of(fired, complete, report)) rti.subscribeInteractionClass(c);
        try {
            rti.queryFederationSaveStatus();
        } catch (RTIinternalError e) {
            System.out.println("lacking: " + e.getMessage());
        }
        System.out.println("waiting for a bridge");
        await("receiveInteraction");
        rti.enableTimeConstrained();
        await("timeConstrainedEnabled");
        rti.enableTimeRegulation(times.makeInterval(0.001));
        await("timeRegulationEnabled");

        lend("Platform.Mine", "mine", Map.of("Object_Type", "bench", "x_position", 0.0, "y_position", 0.0, "z_position", 0.0,
            "ship_count", 3, "encounter_range", 100.0, "actuation_range", 40.0));
        lend("Platform.Dynamic_Platform", "ship", Map.of("Object_Type", "ferry", "x_position", -99.0, "y_position", 0.0, "z_position", 0.0,
            "speed", 50.0, "heading", 90.0));
        ParameterHandleValueMap request = rti.getParameterHandleValueMapFactory().create(2);
        request.put(rti.getParameterHandle(detected, "Mine"), bytes("mine"));
        request.put(rti.getParameterHandle(detected, "Ship"), bytes("ship"));
        rti.sendInteraction(detected, request, NO_TAG, times.makeTime(10));
        rti.timeAdvanceRequest(times.makeTime(10));

        int given = 0, back = 0, reflections = 0;
        for (boolean over = false, advancing = true; !over || back < 2; ) {
            var callback = callbacks.take();
            Object[] a = callback.getValue();
            switch (callback.getKey()) {
                case "requestDivestitureConfirmation": rti.confirmDivestiture((ObjectInstanceHandle) a[0], (AttributeHandleSet) a[1], NO_TAG); given++; break;
                case "requestAttributeOwnershipAssumption": rti.attributeOwnershipAcquisition((ObjectInstanceHandle) a[0], (AttributeHandleSet) a[1], NO_TAG); break;
                case "attributeOwnershipAcquisitionNotification": back++; break;
                case "timeAdvanceGrant": advancing = false; break;
                case "reflectAttributeValues": reflections++; break;
                case "receiveInteraction":
                    System.out.printf(Locale.ROOT, "%s from %s at %.2f%n", rti.getInteractionClassName((InteractionClassHandle) a[0]),
                        rti.getFederateName((FederateHandle) a[4]), ((HLAfloat64Time) a[6]).getValue());
                    over = a[0].equals(complete) && ((ParameterHandleValueMap) a[1]).containsKey(rti.getParameterHandle(complete, "Reason"));
                    break;
                default:
            }
            if (!advancing && !over && given == 2) {
                rti.nextMessageRequest(times.makeTime(100));
                advancing = true;
            }
        }
        System.out.println("both objects are back; reflected: " + (reflections > 0));
        rti.resignFederationExecution(ResignAction.CANCEL_THEN_DELETE_THEN_DIVEST);
        rti.disconnect();
        System.exit(0);
    }
}
